import * as z from "zod";
import { InputError } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import { check, closedObject } from "../../inputs/check.ts";
import { STARTED } from "../../wiremock/stub.ts";
import { scenarioVariable } from "../../wiremock/variables.ts";
import { type Admin, type AdminRoutes, readBody } from "./admin.ts";
import { Stubs } from "./stubs.ts";

const stateSchema = closedObject({ state: z.string().nullish() });

async function scenariosOf(admin: Admin) {
  const stubs = await Stubs.read(admin);
  const inScenarios = stubs.all.filter(({ mapping }) => mapping.scenarioName !== undefined);
  return [...groupBy(inScenarios, ({ mapping }) => String(mapping.scenarioName))].map(([name, group]) => {
    const states = group.flatMap(({ mapping }) => [mapping.requiredScenarioState, mapping.newScenarioState]);
    return {
      id: name,
      name,
      state: stubs.variables[scenarioVariable(admin.service.name, name)] ?? STARTED,
      possibleStates: [...new Set([STARTED, ...states.filter((state) => state !== undefined)])],
      mappings: stubs.readable(group),
    };
  });
}

async function setState(admin: Admin) {
  const { run, service, id } = admin;
  const state = check(stateSchema, await readBody(admin, {})).state ?? null;
  const scenario = (await scenariosOf(admin)).find(({ name }) => name === id);
  if (!scenario) throw new InputError(`Scenario ${id} does not exist`, { status: 404 });
  if (state !== null && !scenario.possibleStates.includes(state))
    throw new InputError(`Scenario ${id} does not support state ${state}`, { field: "state" });
  await run.setVariables({ [scenarioVariable(service.name, id)]: state });
}

export const scenarioRoutes: AdminRoutes = {
  "GET /scenarios": async (admin) => ({ scenarios: await scenariosOf(admin) }),
  "POST /scenarios/reset": async (admin) => (await Stubs.read(admin)).resetScenarios(),
  "PUT /scenarios/{id}/state": setState,
};
