import * as z from "zod";
import { wsdlNameOf } from "../../contracts/operation.ts";
import { InputError } from "../../core/errors.ts";
import {
  type ListedRun,
  newRunSchema,
  type OpenedRun,
  openedRunSchema,
  type RunSummary,
  runPageSchema,
  runSummarySchema,
  runsQuerySchema,
  variablesSchema,
} from "../../inputs/api.ts";
import { ITEM_VARIABLE } from "../../protocols/resources.ts";
import { withVariables } from "../../rules/decision.ts";
import { isReserved } from "../../state/address.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import type { RunRecord } from "../../state/catalog/catalog-object.ts";
import { listRuns } from "../../state/catalog/run-list.ts";
import { RunHandle } from "../../state/run/run-handle.ts";
import { runToken } from "../access.ts";
import { checkedRunId, type Exchange } from "../exchange.ts";
import { linksOf } from "../lookup.ts";
import { streamList } from "../respond.ts";
import { serviceFinder } from "./filter.ts";
import { apiRoute } from "./route.ts";

export const randomId = (length: number): string => crypto.randomUUID().replace(/-.?/g, "").slice(0, length);

function listed(exchange: Exchange, { id, createdAt, ttlSeconds }: RunRecord): ListedRun {
  return { id, url: exchange.baseFor(id), createdAt: new Date(createdAt).toISOString(), ttlSeconds };
}

async function endpointsIn(exchange: Exchange, run: string): Promise<Record<string, string>> {
  const { entries } = await currentCatalog(exchange.env);
  return Object.fromEntries(entries.map((entry) => [entry.name, linksOf(exchange.baseFor(run), entry).endpoint]));
}

export async function requireDetails(run: RunHandle) {
  const unused = { id: run.id, createdAt: Date.now(), ttlSeconds: null, activeAt: 0, operations: [] };
  const details = (await run.details()) ?? (isReserved(run.id) ? unused : undefined);
  if (!details)
    throw new InputError(`There is no run "${run.id}". It may have expired.`, {
      status: 404,
      field: "run",
      value: run.id,
    });
  return details;
}

async function summarise(exchange: Exchange, run: RunHandle): Promise<RunSummary> {
  const details = await requireDetails(run);
  const { ttlSeconds, activeAt, operations } = details;
  const serviceNamed = serviceFinder(run.env);
  const counted: RunSummary["operations"] = [];
  for (const { service, operation, calls, faults, dropped, queued, rules } of operations) {
    const isSoap = (await currentCatalog(run.env)).entry(service)?.type === "SOAP";
    const known = isSoap ? (await serviceNamed(service))?.operation(operation ?? "") : undefined;
    counted.push({ service, operation, wsdlName: known && wsdlNameOf(known), calls, faults, dropped, queued, rules });
  }
  return {
    ...listed(exchange, details),
    expiresAt: ttlSeconds === null ? null : new Date(activeAt + ttlSeconds * 1000).toISOString(),
    endpoints: await endpointsIn(exchange, run.id),
    calls: operations.reduce((sum, { calls }) => sum + calls, 0),
    operations: counted,
  };
}

/** A cursor is `{createdAt}-{id}` of the last run on the previous page. */
function pageOfRuns(exchange: Exchange, { after, limit }: z.output<typeof runsQuerySchema>): Promise<Response> {
  const [, createdAt, id = ""] = /^(\d+)-(.*)$/.exec(after ?? "") ?? [];
  const request = { after: after ? { createdAt: Number(createdAt), id } : undefined, limit: limit && limit + 1 };
  let next: string | null = null;
  async function* page() {
    let [count, last] = [0, ""];
    for await (const run of listRuns(exchange.env, request)) {
      if (count++ === limit) {
        next = last;
        return;
      }
      last = `${run.createdAt}-${run.id}`;
      yield listed(exchange, run);
    }
  }
  return streamList("runs", page(), () => ({ next }));
}

async function variablesOf(run: RunHandle) {
  const all = Object.entries(withVariables(await run.variables()));
  return { variables: Object.fromEntries(all.filter(([name]) => !name.startsWith(ITEM_VARIABLE))) };
}

const variablesResult = z.object({ variables: variablesSchema });

export const runRoutes = [
  apiRoute({
    operationId: "openRun",
    method: "post",
    path: "/api/runs",
    summary: "Open a run",
    body: newRunSchema,
    status: 201,
    result: openedRunSchema,
    async handle({ exchange, body }): Promise<OpenedRun> {
      const id = checkedRunId(body.id ?? randomId(12), "the body");
      if (isReserved(id))
        throw new InputError(`The run "${id}" always exists. Choose another id.`, {
          status: 409,
          field: "id",
          value: id,
        });
      const nonce = randomId(16);
      await new RunHandle(exchange.env, id).create(nonce, body.ttlSeconds);
      return {
        id,
        url: exchange.baseFor(id),
        token: runToken(exchange.env, id, nonce),
        endpoints: await endpointsIn(exchange, id),
      };
    },
  }),
  apiRoute({
    operationId: "listRuns",
    method: "get",
    path: "/api/runs",
    summary: "List the open runs, newest first",
    query: runsQuerySchema,
    result: runPageSchema,
    handle: ({ exchange, query }) => pageOfRuns(exchange, query),
  }),
  apiRoute({
    operationId: "getRun",
    method: "get",
    path: "/api/runs/{run}",
    summary: "Describe a run, with counts for each operation",
    result: runSummarySchema,
    handle: ({ exchange, run }) => summarise(exchange, run),
  }),
  apiRoute({
    operationId: "deleteRun",
    method: "delete",
    path: "/api/runs/{run}",
    summary: "Delete all of a run's state",
    status: 204,
    handle: ({ run }) => run.delete(),
  }),
  apiRoute({
    operationId: "getVariables",
    method: "get",
    path: "/api/runs/{run}/variables",
    summary: "Read a run's variables",
    result: variablesResult,
    handle: ({ run }) => variablesOf(run),
  }),
  apiRoute({
    operationId: "setVariables",
    method: "put",
    path: "/api/runs/{run}/variables",
    summary: "Set the given variables and keep the run's others. A null value removes a variable",
    body: variablesSchema,
    result: variablesResult,
    async handle({ run, body }) {
      await run.setVariables(body);
      return variablesOf(run);
    },
  }),
];
