// The routes that edit the rules in a service's settings file. Rules are sent and returned as YAML text, so that
// comments and the spelling of values are kept.
import * as z from "zod";
import { readRuleAsTyped } from "../../compiler/as-typed.ts";
import { type RuleEntry, SettingsFile } from "../../compiler/write-settings.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import { overlaid } from "../../files/roles.ts";
import { withFields } from "../../files/write-yaml.ts";
import { serviceSchema } from "../../inputs/api.ts";
import { closedObject } from "../../inputs/check.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import type { Service } from "../../protocols/service.ts";
import { priorityOf } from "../../rules/order.ts";
import { findOperation } from "../../rules/rule.ts";
import { indexOfRule, isRuleFor } from "../../rules/service-rules.ts";
import { answersEveryCall } from "../../rules/shadowing.ts";
import type { Exchange } from "../exchange.ts";
import { apiRoute } from "./route.ts";
import { saveService } from "./save-service.ts";
import { describeService, serviceOf } from "./services.ts";

const ruleText = z.string().describe("The rule as YAML or JSON, as you would write it in service.yaml.");

const changedMeanwhile = () =>
  new InputError("Someone has changed or removed this rule meanwhile, and their change is kept.", {
    status: 409,
    field: "id",
  });

function requireIndex(service: Service, file: SettingsFile, id: string): number {
  const index = indexOfRule(service, id);
  if (index < 0) throw changedMeanwhile();
  if (index < file.entries.length) return index;
  throw new InputError(`This rule is not in ${file.path}. Edit the file that it comes from.`, { status: 409 });
}

async function changeRules(exchange: Exchange, change: (file: SettingsFile, service: Service) => RuleEntry[]) {
  const current = await serviceOf(exchange);
  const saved = await saveService(exchange.env, current.name, (files, service) => {
    if (!service) throw new InputError(`"${current.name}" has no files to keep rules in.`, { status: 409 });
    const file = SettingsFile.of(service);
    return overlaid(files, new Map([[file.path, toUtf8(file.withRules(change(file, service)))]]));
  });
  return describeService(exchange, saved);
}

/**
 * Inserts a rule before its operation's other rules. A catch-all rule would hide those, so it goes before the
 * operation's first catch-all rule instead, or at the end of the file.
 */
function withNewRule(file: SettingsFile, service: Service, name: string, text: string): RuleEntry[] {
  const operation = findOperation(service, name);
  const isCatchAll = answersEveryCall(readRuleAsTyped(text, service, operation));
  const follows = (spec: RuleSpec) => isRuleFor(spec, service, operation) && (!isCatchAll || answersEveryCall(spec));
  const at = (service.settings.rules ?? []).findIndex(follows);
  const entry = { text: withFields(text, { operation: operation.id }) };
  return file.entries.toSpliced(at < 0 ? file.entries.length : at, 0, entry);
}

/**
 * Moves a rule before another. It also takes the other rule's priority, because the order in the file only decides
 * between equal priorities.
 */
function withMovedRule(file: SettingsFile, service: Service, id: string, otherId: string): RuleEntry[] {
  const [index, other] = [requireIndex(service, file, id), requireIndex(service, file, otherId)];
  const priorityAt = (at: number) => priorityOf({ spec: service.settings.rules?.[at] ?? {} });
  const priority = priorityAt(other);
  const text =
    priorityAt(index) === priority ? undefined : withFields(file.ruleText(index), { priority: priority || undefined });
  const rest = file.entries.toSpliced(index, 1);
  return rest.toSpliced(other > index ? other - 1 : other, 0, { index, text });
}

export const serviceRuleRoutes = [
  apiRoute({
    operationId: "addServiceRule",
    method: "post",
    path: "/api/services/{name}/rules",
    summary: "Add a rule to a service's settings file",
    body: closedObject({ operation: z.string(), rule: ruleText }),
    status: 201,
    result: serviceSchema,
    handle: ({ exchange, body }) =>
      changeRules(exchange, (file, service) => withNewRule(file, service, body.operation, body.rule)),
  }),
  apiRoute({
    operationId: "getServiceRule",
    method: "get",
    path: "/api/services/{name}/rules/{id}",
    summary: "Get the text of a rule in a service's settings file. `listOperationRules` gives the ids",
    result: z.object({ rule: ruleText }),
    async handle({ exchange }) {
      const service = await serviceOf(exchange);
      const file = SettingsFile.of(service);
      return { rule: file.ruleText(requireIndex(service, file, exchange.param("id"))) };
    },
  }),
  apiRoute({
    operationId: "replaceServiceRule",
    method: "put",
    path: "/api/services/{name}/rules/{id}",
    summary: "Replace a rule in a service's settings file. Answers 409 if the rule has changed since you got its id",
    body: closedObject({
      rule: ruleText,
      was: z
        .string()
        .optional()
        .describe(
          "The rule's text as you last read it. If it has changed since, even in a comment, the answer is 409.",
        ),
    }),
    result: serviceSchema,
    handle: ({ exchange, body }) =>
      changeRules(exchange, (file, service) => {
        const index = requireIndex(service, file, exchange.param("id"));
        if (body.was !== undefined && body.was !== file.ruleText(index)) throw changedMeanwhile();
        return file.entries.with(index, { index, text: body.rule });
      }),
  }),
  apiRoute({
    operationId: "deleteServiceRule",
    method: "delete",
    path: "/api/services/{name}/rules/{id}",
    summary: "Remove a rule from a service's settings file",
    status: 204,
    handle: ({ exchange }) =>
      changeRules(exchange, (file, service) =>
        file.entries.toSpliced(requireIndex(service, file, exchange.param("id")), 1),
      ),
  }),
  apiRoute({
    operationId: "moveServiceRule",
    method: "post",
    path: "/api/services/{name}/rules/{id}/move",
    summary: "Move a rule in a service's settings file, so that it is tried just before another rule",
    body: closedObject({ before: z.string().describe("The id of the rule to put this rule in front of.") }),
    result: serviceSchema,
    handle: ({ exchange, body }) =>
      changeRules(exchange, (file, service) => withMovedRule(file, service, exchange.param("id"), body.before)),
  }),
];
