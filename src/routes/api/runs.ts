import * as z from "zod";
import { InputError } from "../../core/errors.ts";
import { withVariables } from "../../rules/rule-set.ts";
import {
  type ListedRun,
  listedRunSchema,
  newRunSchema,
  type OpenedRun,
  openedRunSchema,
  type RunSummary,
  runSummarySchema,
  variablesSchema,
} from "../../schemas/api.ts";
import { freshCatalog } from "../../state/catalog.ts";
import type { RunRecord } from "../../state/catalog-object.ts";
import type { Run } from "../../state/runs.ts";
import { accepted, catalogStub, isReserved, retrying, runStub } from "../../state/stubs.ts";
import { runToken } from "../access.ts";
import { checkedRunId, type Exchange } from "../exchange.ts";
import { linksOf } from "../lookup.ts";
import { apiRoute } from "./route.ts";

export const randomId = (length: number): string => crypto.randomUUID().replace(/-.?/g, "").slice(0, length);

function listed(exchange: Exchange, { id, createdAt, ttlSeconds }: RunRecord): ListedRun {
  return { id, url: exchange.baseFor(id), createdAt: new Date(createdAt).toISOString(), ttlSeconds };
}

async function endpointsIn(exchange: Exchange, run: string): Promise<Record<string, string>> {
  const { entries } = await freshCatalog(exchange.env);
  return Object.fromEntries(entries.map((entry) => [entry.name, linksOf(exchange.baseFor(run), entry).endpoint]));
}

async function summarise(exchange: Exchange, run: Run): Promise<RunSummary> {
  const unused = { id: run.id, createdAt: Date.now(), ttlSeconds: null, activeAt: 0, operations: [] };
  const details = (await retrying(() => run.object.details())) ?? (isReserved(run.id) ? unused : undefined);
  if (!details)
    throw new InputError(`There is no run "${run.id}". It may have expired.`, {
      status: 404,
      field: "run",
      value: run.id,
    });
  const { ttlSeconds, activeAt, operations } = details;
  return {
    ...listed(exchange, details),
    expiresAt: ttlSeconds === null ? null : new Date(activeAt + ttlSeconds * 1000).toISOString(),
    endpoints: await endpointsIn(exchange, run.id),
    calls: operations.reduce((sum, { calls }) => sum + calls, 0),
    operations: operations.map(({ service, operation, calls, faults, dropped, queued, rules }) => ({
      service,
      operation,
      calls,
      faults,
      dropped,
      queued,
      rules,
    })),
  };
}

const variablesOf = async (run: Run) => ({ variables: withVariables(await retrying(() => run.object.variables())) });
const variablesResult = z.object({ variables: variablesSchema });

export const runRoutes = [
  apiRoute({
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

      accepted(await retrying(() => runStub(exchange.env, id).create(id, nonce, body.ttlSeconds)));
      return {
        id,
        url: exchange.baseFor(id),
        token: runToken(exchange.env, id, nonce),
        endpoints: await endpointsIn(exchange, id),
      };
    },
  }),
  apiRoute({
    method: "get",
    path: "/api/runs",
    summary: "List the open runs, newest first",
    result: z.object({ runs: z.array(listedRunSchema) }),
    async handle({ exchange }) {
      const runs = await retrying(() => catalogStub(exchange.env).runs());
      return { runs: runs.sort((a, b) => b.createdAt - a.createdAt).map((run) => listed(exchange, run)) };
    },
  }),
  apiRoute({
    method: "get",
    path: "/api/runs/{run}",
    summary: "Describe a run, with counts for each operation",
    result: runSummarySchema,
    handle: ({ exchange, run }) => summarise(exchange, run),
  }),
  apiRoute({
    method: "delete",
    path: "/api/runs/{run}",
    summary: "Delete all of a run's state",
    status: 204,
    handle: ({ run }) => run.delete(),
  }),
  apiRoute({
    method: "get",
    path: "/api/runs/{run}/variables",
    summary: "Read a run's variables",
    result: variablesResult,
    handle: ({ run }) => variablesOf(run),
  }),
  apiRoute({
    method: "put",
    path: "/api/runs/{run}/variables",
    summary: "Set some of a run's variables. null removes one",
    body: variablesSchema,
    result: variablesResult,
    async handle({ run, body }) {
      accepted(await retrying(() => run.object.setVariables(run.id, body, true)));
      return variablesOf(run);
    },
  }),
];
