import * as z from "zod";
import { InputError, inField } from "../../core/errors.ts";
import { isObject, withDigits } from "../../core/json.ts";
import { check, closedObject } from "../../inputs/check.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import { anyJson } from "../../inputs/shapes.ts";
import { equal } from "../../rules/conditions/compare.ts";
import { ruleOfStub } from "../../wiremock/stub.ts";
import { type Admin, type AdminRoutes, jsonResponse, readBody } from "./admin.ts";
import { clearJournal, stubIdOf, wholeJournal } from "./journal.ts";
import { type LiveStub, type Mapping, mappingOf, metadataTestIn, Stubs } from "./stubs.ts";

const amount = z.coerce.number().int().min(0).optional();
const pageSchema = z.object({ limit: amount, offset: amount });

const importSchema = closedObject({
  mappings: z.array(anyJson),
  meta: anyJson.optional(),
  importOptions: closedObject({
    duplicatePolicy: z.enum(["OVERWRITE", "IGNORE"]).nullish(),
    deleteAllNotInImport: z.boolean().nullish(),
  }).nullish(),
});

const madeFrom = (rule: RuleSpec) => mappingOf(rule) as Mapping;

const listing = (mappings: Mapping[], total = mappings.length) => ({ mappings, meta: { total } });

async function list(admin: Admin) {
  const { limit, offset = 0 } = check(pageSchema, Object.fromEntries(admin.exchange.searchParams));
  const all = (await Stubs.read(admin)).readable();
  return listing(all.slice(offset).slice(0, limit), all.length);
}

async function read(admin: Admin) {
  const stubs = await Stubs.read(admin);
  const [mapping] = stubs.readable(stubs.require(admin.id));
  if (mapping) return mapping;
  throw new InputError("This stub is in the service's folder, which a run's token may not read.", { status: 403 });
}

async function create(admin: Admin) {
  const rule = ruleOfStub(await readBody(admin), admin.service);
  const mapping = madeFrom(rule);
  const stubs = await Stubs.read(admin);
  if (stubs.withId(mapping.id).length > 0)
    throw new InputError(`Another stub has the id "${mapping.id}". Use PUT to replace it.`, { field: "id" });
  await stubs.change([rule], []);
  return jsonResponse(201, mapping);
}

async function edit(admin: Admin) {
  const stubs = await Stubs.read(admin);
  const old = stubs.require(admin.id);
  const given = await readBody(admin);
  const { id } = old[0].mapping;
  const rule = ruleOfStub(isObject(given) ? { ...given, id, uuid: id } : given, admin.service);
  await stubs.change([rule], old);
  return madeFrom(rule);
}

/** As in WireMock, the first stub in the list becomes the newest, and an overwritten stub keeps its place. */
async function importAll(admin: Admin) {
  const { mappings, importOptions } = check(importSchema, await readBody(admin));
  const rules = mappings.map((stub, index) => inField(`mappings[${index}]`, () => ruleOfStub(stub, admin.service)));
  const byId = new Map(rules.reverse().map((rule) => [madeFrom(rule).id, rule]));
  const stubs = await Stubs.read(admin);
  const overwrites = importOptions?.duplicatePolicy !== "IGNORE";
  await stubs.change(
    [...byId].flatMap(([id, rule]) => (overwrites || stubs.withId(id).length === 0 ? rule : [])),
    stubs.all.filter(({ mapping }) => (byId.has(mapping.id) ? overwrites : importOptions?.deleteAllNotInImport)),
  );
}

type Selection = (stubs: Stubs) => LiveStub[] | Promise<LiveStub[]>;

const byMetadata: Selection = async ({ admin, all }) => all.filter(await metadataTestIn(admin));

/** Selects the stub with the same id as the stub in the request's body, or else with the same request pattern. */
const likeGiven: Selection = async (stubs) => {
  const { id, request } = madeFrom(ruleOfStub(await readBody(stubs.admin), stubs.admin.service));
  const sameId = stubs.withId(id);
  if (sameId.length > 0) return sameId;
  return stubs.all
    .filter(({ mapping }) => equal(withDigits(mapping.request), withDigits(request), { exactTypes: true }))
    .slice(0, 1);
};

const unused: Selection = async (stubs) => {
  const used = new Set<string | undefined>();
  for await (const entry of await wholeJournal(stubs.admin, { skipsLargeBodies: true }))
    used.add(stubIdOf(entry, stubs));
  return stubs.all.filter(({ mapping }) => !used.has(mapping.id));
};

const finding = (select: Selection) => async (admin: Admin) => {
  const stubs = await Stubs.read(admin);
  return listing(stubs.readable(await select(stubs)));
};

const removing = (select: Selection) => async (admin: Admin) => {
  const stubs = await Stubs.read(admin);
  await stubs.change([], await select(stubs));
  return {};
};

async function reset(admin: Admin) {
  await (await Stubs.read(admin)).reset();
  await clearJournal(admin);
}

export const mappingRoutes: AdminRoutes = {
  "GET /mappings": list,
  "POST /mappings": create,
  "POST /mappings/new": create,
  "DELETE /mappings": removing(({ all }) => all),
  "POST /mappings/import": importAll,
  "POST /mappings/reset": reset,
  "POST /reset": reset,
  "POST /mappings/remove": removing(likeGiven),
  "POST /mappings/find-by-metadata": finding(byMetadata),
  "POST /mappings/remove-by-metadata": removing(byMetadata),
  "GET /mappings/unmatched": finding(unused),
  "DELETE /mappings/unmatched": removing(unused),
  "GET /mappings/{id}": read,
  "PUT /mappings/{id}": edit,
  "DELETE /mappings/{id}": removing((stubs) => stubs.require(stubs.admin.id)),
};
