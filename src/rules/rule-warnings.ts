import { CallView } from "../calls/view.ts";
import { NO_BYTES } from "../core/bytes.ts";
import { didYouMean, orElse } from "../core/errors.ts";
import type { ReplySpec, RuleSpec } from "../inputs/rule.ts";
import { Facts } from "../protocols/facts.ts";
import type { Service } from "../protocols/service.ts";
import { writtenOf } from "../replies/sources.ts";
import { isTemplate, Template } from "../replies/templates/liquid.ts";
import { templateScope } from "../replies/templates/scope.ts";
import { pathWarnings } from "./path-warnings.ts";
import { patternFaults } from "./pattern-fields.ts";
import { repliesOf } from "./rule.ts";

function textsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value !== null ? Object.entries(value).flat().flatMap(textsIn) : [];
}

function templateWarnings(reply: ReplySpec, service: Service): string[] {
  const { template, claim, headers, set, json, data, fault, soapHeaders, webhooks } = reply;
  if (!template && !claim) return [];
  const templated = template && [
    writtenOf(service, reply)?.content,
    headers,
    set,
    json,
    data,
    fault,
    soapHeaders,
    // A signature's own templates have another scope, and are checked when the rule is added.
    webhooks?.map((webhook) => ({ ...webhook, sign: webhook.sign?.secret })),
  ];
  const texts = textsIn([templated, claim]);
  const names = texts.filter(isTemplate).flatMap((text) => orElse(() => new Template(text).rootNames, []));
  const view = new CallView({ method: "GET", url: "", resource: "", headers: {}, body: NO_BYTES });
  const scope = templateScope(new Facts(service, undefined, view)) as { call: object };
  const known = [...Object.keys(scope), "now", "uuid"];
  return names
    .filter((name) => !known.includes(name))
    .map((name) => {
      const remedy = Object.hasOwn(scope.call, name)
        ? ` Did you mean "call.${name}"?`
        : `${didYouMean(name, known)} The call's fields are under "call.data".`;
      return `A template reads "${name}", which is not in its scope and so is empty.${remedy}`;
    });
}

/**
 * Whether a rule's conditions see the call's data as the client sent it. They may not if a `before` rule, in `others`
 * or in the service's file, can change the data.
 */
export function seesCallAsSent(spec: RuleSpec, service: Service, others: RuleSpec[]): boolean {
  const changesData = ({ stage, enabled, operation = spec.operation }: RuleSpec) =>
    stage === "before" &&
    enabled !== false &&
    (spec.operation === undefined || service.operation(operation ?? "") === service.operation(spec.operation));
  return (spec.stage ?? "reply") === "reply" && !others.some(changesData) && !service.settings.rules?.some(changesData);
}

/** Returns warnings about likely mistakes in a rule that has passed `checkRule`. */
export function ruleWarnings(spec: RuleSpec, service: Service, others: RuleSpec[] = []): string[] {
  const finders = seesCallAsSent(spec, service, others) ? [pathWarnings, patternFaults] : [];
  const paths = finders.flatMap((find) => find(spec.when, service, spec.operation));
  return [...new Set([...paths, ...repliesOf(spec).flatMap((reply) => templateWarnings(reply, service))])];
}
