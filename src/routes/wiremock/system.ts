import * as z from "zod";
import { isObject, type JsonObject } from "../../core/json.ts";
import { check, closedObject } from "../../inputs/check.ts";
import { milliseconds } from "../../inputs/shapes.ts";
import { WIREMOCK_VERSION as version } from "../../wiremock/stub.ts";
import { distributionSchema } from "../../wiremock/stub-schema.ts";
import { settingsVariable } from "../../wiremock/variables.ts";
import { type Admin, type AdminRoutes, readBody } from "./admin.ts";

const settingsSchema = closedObject({
  fixedDelay: milliseconds.nullish(),
  delayDistribution: distributionSchema.nullish(),
  // WireMock's Java client always sends these two. `proxyPassThrough` is for browser proxying, which is never on.
  extended: z.strictObject({}, "Extended settings are for extensions, which cannot run here").nullish(),
  proxyPassThrough: z.boolean().nullish(),
});

/** The settings may also be wrapped in `{settings}`, as `GET /settings` returns them. */
const wrappedSchema = closedObject({ settings: settingsSchema.nullable() });

async function replaceSettings(admin: Admin) {
  const { run, service } = admin;
  const given = await readBody(admin);
  const isWrapped = isObject(given) && "settings" in given;
  const settings = isWrapped ? check(wrappedSchema, given).settings : check(settingsSchema, given);
  await run.setVariables({ [settingsVariable(service.name)]: settings as JsonObject | null });
}

export const systemRoutes: AdminRoutes = {
  "GET /settings": async ({ run, service }) => ({
    settings: (await run.variables())[settingsVariable(service.name)] ?? {},
  }),
  "POST /settings": replaceSettings,
  "PUT /settings": replaceSettings,
  "GET /health": () => ({ status: "healthy", message: "edgemock is ok", version, timestamp: new Date().toISOString() }),
  "GET /version": () => ({ version }),
};
