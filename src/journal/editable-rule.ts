// Makes a rule from a recorded call, for the user to edit. Its conditions and its reply are written as data fields,
// whereas an exported recording (`recording.ts`) replays the exact bytes.
import type { ServiceOperation } from "../contracts/operation.ts";
import { orElse } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import type { ReplySpec, RuleSpec } from "../inputs/rule.ts";
import type { Service } from "../protocols/service.ts";
import type { Answer } from "../rules/answer.ts";
import { checkRule } from "../rules/rule.ts";
import type { RunEntry } from "./entry.ts";
import { identifyingFields } from "./identifying-fields.ts";
import { conditionsFor, replySpecOf, withoutMasked } from "./replay.ts";
import { secretsOf } from "./secrets/find.ts";
import type { Secrets } from "./secrets/secrets.ts";

function describedReply(
  service: Service,
  operation: ServiceOperation,
  { reply }: Answer,
  secrets: Secrets,
): ReplySpec | undefined {
  const unmasked = (data: Json | undefined) => (data === undefined ? data : withoutMasked(data, secrets.data(data)));
  const fault = service.type === "SOAP" ? service.description.faultIn?.(operation, reply) : undefined;
  if (fault) return { fault: { ...fault, message: secrets.prose(fault.message ?? ""), data: unmasked(fault.data) } };
  const data = unmasked(service.replies.replyData(operation, reply));
  const status = reply.status === service.replies.successStatus(operation) ? undefined : reply.status;
  return data === null || data === undefined ? undefined : { status, data };
}

/** The reply is written as `data` or a `fault`. If it has no data or breaks the contract, its raw body is kept. */
export function editableRule(entry: RunEntry, answer: Answer, service: Service, operation: ServiceOperation): RuleSpec {
  const secrets = secretsOf(entry, service);
  const when = conditionsFor(entry, service, secrets).flatMap((condition) =>
    condition.equalsJson === undefined ? condition : identifyingFields(condition.equalsJson),
  );
  const rule = { service: service.name, operation: operation.id, when };
  const reply = describedReply(service, operation, answer, secrets);
  const isAllowed = reply && orElse(() => checkRule({ reply }, service, operation), undefined) !== undefined;
  return { ...rule, reply: isAllowed ? reply : replySpecOf(answer, secrets) };
}
