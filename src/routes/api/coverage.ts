// Reports on a run's calls: contract violations and coverage. The Worker does the parsing and validating, so that the
// operation objects stay free to answer calls.

import { withView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { groupBy } from "../../core/group-by.ts";
import { type Json, mapMembers } from "../../core/json.ts";
import { shortened } from "../../core/size.ts";
import { afterQuerySchema } from "../../inputs/api.ts";
import { type Coverage, coverageSchema, type Violations, violationsSchema } from "../../inputs/outline.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import { validateEntry, validateForwarded } from "../../journal/describe.ts";
import { ALL_RUN } from "../../state/address.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { mayControl } from "../access.ts";
import { serviceFinder } from "./filter.ts";
import { placeRules, storedRules } from "./placed-rules.ts";
import { apiRoute } from "./route.ts";
import { requireDetails } from "./runs.ts";

const PAGE_CALLS = 2000;
const LONGEST_TEXT = 200;
const MOST_ITEMS = 20;

async function violations(run: RunHandle, after: string | undefined): Promise<Violations> {
  const serviceNamed = serviceFinder(run.env);
  const found: Violations = { calls: [], last: after ?? null, hasMore: false };
  let count = 0;
  for await (const entry of await run.journal(undefined, { after, expected: PAGE_CALLS + 1 })) {
    if (count++ === PAGE_CALLS) return { ...found, hasMore: true };
    const service = await serviceNamed(entry.service);
    if (withView(entry.call, (view) => validateEntry(entry, service, view)).problems.length > 0)
      found.calls.push(entry.id);
    if (validateForwarded(entry, service)?.problems.length) found.replies = [...(found.replies ?? []), entry.id];
    if (!entry.answer) found.waiting = [...(found.waiting ?? []), entry.id];
    found.last = entry.id;
  }
  return found;
}

/** Shortens long strings and arrays. All of a run's rules may not fit in memory, and an overview needs no more. */
function abridged(value: Json): Json {
  if (typeof value === "string") return structuredClone(shortened(value, LONGEST_TEXT));
  return mapMembers(Array.isArray(value) ? value.slice(0, MOST_ITEMS) : value, abridged);
}

async function coverage(run: RunHandle, showsOthers: boolean): Promise<Coverage> {
  const { operations: used } = await requireDetails(run);
  const serviceNamed = serviceFinder(run.env);
  const counts = new Map<string, number>();
  const countOf = (...key: unknown[]) => counts.get(JSON.stringify(key)) ?? 0;
  const count = (...key: unknown[]) => counts.set(JSON.stringify(key), countOf(...key) + 1);
  const journal = await run.journal();
  for await (const { service: name, operation: id, answer } of journal) {
    const service = await serviceNamed(name);
    const operation = service?.operation(id ?? "");
    count(name, id);
    if (answer?.rule) count(answer.rule.id);
    if (operation && answer && answer.reply.status >= 400)
      count(name, id, service?.description.faultIn?.(operation, answer.reply)?.name);
  }
  const names = groupBy(used, ({ service }) => service);
  const abridge = (spec: RuleSpec) => ({ ...(abridged(spec as Json) as RuleSpec), operation: spec.operation });
  const stored = (await storedRules(run, ({ service }) => names.has(service), abridge)).map((rule) =>
    rule.scope === "all" && run.id !== ALL_RUN ? { ...rule, hits: countOf(rule.id) } : rule,
  );
  const services: Coverage["services"] = [];
  for (const [name, members] of names) {
    const service = await serviceNamed(name);
    if (!service) continue;
    const ids = new Set(members.flatMap(({ operation }) => operation ?? []));
    // A service that accepts any operation name lists no operations, so report those that the run has used.
    const known = service.operations.length > 0 ? service.operations : [...ids].map((id): ServiceOperation => ({ id }));
    const operations = [];
    for (const operation of known) {
      const { id, aliases } = operation;
      const faults = ids.has(id) ? (service.description.faultNames?.(operation) ?? []) : [];
      operations.push({
        id,
        aliases,
        calls: countOf(name, id),
        faults: faults.map((fault) => ({ name: fault, calls: countOf(name, id, fault) })),
        rules: ids.has(id) ? (await placeRules(run, { service, operation, stored }, showsOthers)).rules : [],
      });
    }
    services.push({ name, type: service.type, operations });
  }
  return { services, dropped: journal.dropped };
}

export const coverageRoutes = [
  apiRoute({
    operationId: "listViolations",
    method: "get",
    path: "/api/runs/{run}/violations",
    summary: "List the ids of the calls that break their contract. Each request checks up to 2,000 calls",
    query: afterQuerySchema,
    result: violationsSchema,
    handle: ({ run, query }) => violations(run, query.after),
  }),
  apiRoute({
    operationId: "getCoverage",
    method: "get",
    path: "/api/runs/{run}/coverage",
    summary: "Report which operations, declared faults and rules a run has exercised, for each service that it used",
    result: coverageSchema,
    handle: async ({ exchange, run }) => coverage(run, await mayControl(exchange)),
  }),
];
