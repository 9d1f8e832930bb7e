import * as z from "zod";
import { InputError, inField } from "../../core/errors.ts";
import {
  type ListedQueued,
  type ListedRule,
  listedQueuedSchema,
  listedRuleSchema,
  newQueuedSchema,
  operationQuerySchema,
  rulesSchema,
  warningsSchema,
} from "../../inputs/api.ts";
import { type RuleSpec, runRuleSchema } from "../../inputs/rule.ts";
import { replySpecOf } from "../../journal/replay.ts";
import { ReplyBuilder } from "../../replies/reply-builder.ts";
import { checkPatterns, patternFaults } from "../../rules/pattern-fields.ts";
import { checkRule, findOperation } from "../../rules/rule.ts";
import { ruleWarnings, seesCallAsSent } from "../../rules/rule-warnings.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { requireService } from "../lookup.ts";
import { streamList } from "../respond.ts";
import { memberFilter, serviceFinder } from "./filter.ts";
import { apiRoute } from "./route.ts";
import { randomId } from "./runs.ts";
import { checkRuleWebhooks, checkWebhooks } from "./webhooks.ts";

/** Validates a rule's service, operation, syntax and replies, and returns the rule with the address to store it at. */
export async function prepareRule(run: RunHandle, spec: RuleSpec & { service: string }, id = randomId(12)) {
  const service = await requireService(run.env, spec.service, 400);
  const operation = findOperation(service, spec.operation);
  const usesVariables = checkRule(spec, service, operation);
  await checkRuleWebhooks(run.env, service, operation, spec);
  const rule = { id, spec: { ...spec, operation: operation.id }, usesVariables };
  return { rule, address: { run: run.id, service: service.name, operation: operation.id } };
}

const MOST_WARNINGS = 20;

/**
 * Returns the warnings about new rules. It also throws for a pattern that the contract makes impossible. That check
 * belongs here because it too depends on the other rules: a `before` rule can change the call's data.
 */
export async function warningsOf(run: RunHandle, specs: (RuleSpec & { service: string })[], isList: boolean) {
  const warnings: string[] = [];
  const serviceNamed = serviceFinder(run.env);
  const beforeRules: (RuleSpec & { service?: string })[] = specs.filter(({ stage }) => stage === "before");
  for (const [index, spec] of specs.entries()) {
    const service = await serviceNamed(spec.service);
    const others = beforeRules.filter((other) => other.service === spec.service);
    if (!service) continue;
    const isFull = warnings.length >= MOST_WARNINGS;
    const found = isFull ? patternFaults(spec.when, service, spec.operation) : ruleWarnings(spec, service, others);
    if (found.length === 0) continue;
    // Reading the run's existing rules costs a request, so do it only if there is a warning to reconsider.
    for await (const rule of await run.rules(await memberFilter(run, spec)))
      if (rule.spec.stage === "before") others.push(rule.spec);
    const refuse = () => seesCallAsSent(spec, service, others) && checkPatterns(spec.when, service, spec.operation);
    if (isList) inField(`rules[${index}]`, refuse);
    else refuse();
    warnings.push(...ruleWarnings(spec, service, others).map((text) => (isList ? `rules[${index}]: ${text}` : text)));
  }
  return warnings.length > 0 ? warnings.slice(0, MOST_WARNINGS) : undefined;
}

const hasOperation = ({ operation }: { operation: string | null }) => operation !== null;

export const ruleRoutes = [
  apiRoute({
    operationId: "listRules",
    method: "get",
    path: "/api/runs/{run}/rules",
    summary: "List a run's rules with their hits, oldest first",
    query: operationQuerySchema,
    result: z.object({ rules: z.array(listedRuleSchema) }),
    async handle({ run, query }) {
      const rules = await run.rules(await memberFilter(run, query));
      async function* listed(): AsyncGenerator<ListedRule> {
        for await (const { id, spec, address, hits } of rules)
          yield { id, ...spec, service: address.service, operation: address.operation ?? "", hits };
      }
      return streamList("rules", listed());
    },
  }),
  apiRoute({
    operationId: "addRules",
    method: "post",
    path: "/api/runs/{run}/rules",
    summary: "Add one rule, or several as `rules`. If one of them is invalid, none is added",
    body: rulesSchema,
    status: 201,
    result: z.object({ id: z.string().optional(), ids: z.array(z.string()).optional(), warnings: warningsSchema }),
    async handle({ run, body }) {
      const prepared = [];
      for (const [index, spec] of ("rules" in body ? body.rules : [body]).entries()) {
        const place = (error: unknown) =>
          inField(`rules[${index}]`, () => {
            throw error;
          });
        prepared.push(await prepareRule(run, spec).catch("rules" in body ? place : undefined));
      }
      const warnings = await warningsOf(run, "rules" in body ? body.rules : [body], "rules" in body);
      await run.addRules(prepared);
      const ids = prepared.map(({ rule }) => rule.id);
      return "rules" in body ? { ids, warnings } : { id: ids[0], warnings };
    },
  }),
  apiRoute({
    operationId: "replaceRule",
    method: "put",
    path: "/api/runs/{run}/rules/{id}",
    summary: "Replace a rule. It keeps its id, its operation and its place in the order, and its hits are reset",
    body: runRuleSchema,
    result: z.object({ id: z.string(), warnings: warningsSchema }),
    async handle({ exchange, run, body }) {
      const id = exchange.param("id");
      const prepared = await prepareRule(run, body, id);
      const warnings = await warningsOf(run, [body], false);
      if (await run.replaceRule(prepared)) return { id, warnings };
      const message = `The run "${run.id}" has no rule "${id}" for ${prepared.address.operation}. A rule cannot move to another operation.`;
      throw new InputError(message, { status: 404, field: "id", value: id });
    },
  }),
  apiRoute({
    operationId: "deleteRule",
    method: "delete",
    path: "/api/runs/{run}/rules/{id}",
    summary: "Delete a rule",
    status: 204,
    async handle({ exchange, run }) {
      const id = exchange.param("id");
      const deleted = await run.deleteRules((await run.members(hasOperation)).map((address) => ({ address, id })));
      if (deleted === 0)
        throw new InputError(`The run "${run.id}" has no rule "${id}".`, { status: 404, field: "id", value: id });
    },
  }),
  apiRoute({
    operationId: "listQueuedReplies",
    method: "get",
    path: "/api/runs/{run}/queue",
    summary: "List the queued replies that have not been served yet",
    query: operationQuerySchema,
    result: z.object({ queue: z.array(listedQueuedSchema) }),
    async handle({ run, query }) {
      const members =
        (await run.details(await memberFilter(run, query)))?.operations.filter(({ queued }) => queued > 0) ?? [];
      async function* listed(): AsyncGenerator<ListedQueued> {
        for (const { service, operation } of members) {
          for await (const { number, queued } of run.operation(service, operation).queued()) {
            const reply = "spec" in queued ? queued.spec : replySpecOf(queued);
            yield { service, operation: operation ?? "", number, reply };
          }
        }
      }
      return streamList("queue", listed());
    },
  }),
  apiRoute({
    operationId: "queueReply",
    method: "post",
    path: "/api/runs/{run}/queue",
    summary: "Add a reply to the end of an operation's queue. Each queued reply answers one call",
    body: newQueuedSchema,
    status: 201,
    result: z.object({ number: z.int() }),
    async handle({ run, body }) {
      const service = await requireService(run.env, body.service, 400);
      const operation = findOperation(service, body.operation);
      inField("reply", () => new ReplyBuilder(service, operation, body.reply).check());
      await checkWebhooks(run.env, service, operation, body.reply, "reply");
      return run.operation(service.name, operation.id).enqueue({ spec: body.reply });
    },
  }),
  apiRoute({
    operationId: "deleteQueuedReply",
    method: "delete",
    path: "/api/runs/{run}/queue/{service}/{operation}/{number}",
    summary: "Remove a queued reply. The replies after it move up in the queue",
    status: 204,
    async handle({ exchange, run }) {
      const [member] = await run.members(
        await memberFilter(run, { service: exchange.param("service"), operation: exchange.param("operation") }),
      );
      const number = exchange.param("number");
      if (member && (await run.operation(member.service, member.operation).dequeue(Number(number)))) return;
      throw new InputError(`The operation has no queued reply with the number ${number}.`, {
        status: 404,
        field: "number",
        value: number,
      });
    },
  }),
];
