// The routes that the dashboard's rule editor uses. All are under `/api/runs/{run}`, so that a run's token is enough.
import { textReply } from "../../calls/reply.ts";
import { settingsWithRules } from "../../compiler/write-settings.ts";
import { orElse } from "../../core/errors.ts";
import {
  type OperationDetails,
  operationDetailsSchema,
  placedRulesSchema,
  previewRequestSchema,
  previewSchema,
} from "../../inputs/outline.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { mayControl } from "../access.ts";
import type { Exchange } from "../exchange.ts";
import { linksOf, operationInPath, requireService } from "../lookup.ts";
import { streamJson, toResponse } from "../respond.ts";
import { memberFilter } from "./filter.ts";
import { placeRules, storedRules } from "./placed-rules.ts";
import { preview } from "./preview.ts";
import { apiRoute } from "./route.ts";

const NO_OUTLINE = { request: {}, reply: {}, parameters: [], faults: [], callbacks: [], definitions: {} };

async function targetOf(exchange: Exchange, run: RunHandle) {
  const service = await requireService(exchange.env, exchange.param("name"), 404);
  return { run, service, operation: operationInPath(service, exchange.param("id")) };
}

export const authoringRoutes = [
  apiRoute({
    operationId: "getOperation",
    method: "get",
    path: "/api/runs/{run}/services/{name}/operations/{id}",
    summary: "Get an operation's schemas, parameters and declared faults",
    result: operationDetailsSchema,
    async handle({ exchange, run }) {
      const { service, operation } = await targetOf(exchange, run);
      const { replies, description, type } = service;
      const endpoint = () => linksOf(exchange.baseFor(run.id), service).endpoint;
      const reply = orElse(() => replies.defaultReply(operation, { endpoint }), undefined);
      const sample = reply && reply.status < 400 ? replies.replyData(operation, reply) : null;
      const outline = description.outline?.(operation) ?? NO_OUTLINE;
      return streamJson({ ...operation, type, sample, ...outline } satisfies OperationDetails);
    },
  }),
  apiRoute({
    operationId: "listOperationRules",
    method: "get",
    path: "/api/runs/{run}/services/{name}/operations/{id}/rules",
    summary: "List an operation's rules from this run, the run `all` and the service, in the order they are tried",
    result: placedRulesSchema,
    async handle({ exchange, run }) {
      const { service, operation } = await targetOf(exchange, run);
      const stored = await storedRules(
        run,
        await memberFilter(run, { service: service.name, operation: operation.id }),
      );
      return streamJson(await placeRules(run, { service, operation, stored }, await mayControl(exchange)));
    },
  }),
  apiRoute({
    operationId: "previewRule",
    method: "post",
    path: "/api/runs/{run}/services/{name}/operations/{id}/preview",
    summary: "Check a rule and show the reply that it gives, without adding it",
    body: previewRequestSchema,
    result: previewSchema,
    handle: async ({ exchange, run, body }) =>
      streamJson(await preview(await targetOf(exchange, run), body.rule, body.call, exchange.baseFor(run.id))),
  }),
  apiRoute({
    operationId: "getServiceSettings",
    method: "get",
    path: "/api/runs/{run}/services/{name}/service.yaml",
    summary:
      "Get service.yaml with the rules of this run and the run `all` added. A run's token gets only that run's rules",
    async handle({ exchange, run }) {
      const service = await requireService(exchange.env, exchange.param("name"), 404);
      const showsOthers = await mayControl(exchange);
      const stored = await storedRules(run, (member) => member.service === service.name);
      const of = (scope: string) => stored.flatMap((rule) => (rule.scope === scope ? rule.spec : []));
      const text = settingsWithRules(service, of("run"), showsOthers ? of("all") : [], showsOthers);
      return toResponse(textReply(200, "application/yaml; charset=utf-8", text));
    },
  }),
];
