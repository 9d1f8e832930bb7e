import * as z from "zod";
import { InputError } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import { check, closedObject } from "../../inputs/check.ts";
import { STARTED } from "../../wiremock/stub.ts";
import { scenarioVariable } from "../../wiremock/variables.ts";
import type { Admin, AdminRoutes } from "./admin.ts";
import { Stubs } from "./stubs.ts";

const stateSchema = closedObject({ state: z.string().nullish() });

async function scenariosOf(admin: Admin) {
  const { mappings: all, variables } = await Stubs.read(admin);
  const inScenarios = all.filter(({ scenarioName }) => scenarioName !== undefined);
  return [...groupBy(inScenarios, ({ scenarioName }) => String(scenarioName))].map(([name, mappings]) => {
    const states = mappings.flatMap((each) => [each.requiredScenarioState, each.newScenarioState]);
    return {
      id: name,
      name,
      state: variables[scenarioVariable(admin.service.name, name)] ?? STARTED,
      possibleStates: [...new Set([STARTED, ...states.filter((state) => state !== undefined)])],
      mappings,
    };
  });
}

async function setState(admin: Admin) {
  const { exchange, run, service, id } = admin;
  const state = check(stateSchema, await exchange.json()).state ?? null;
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
