// Turns journal entries into what the API shows: calls with their data and validation results, with secrets masked.
import type { HeaderList } from "../calls/reply.ts";
import { type CallView, withReplyView, withView } from "../calls/view.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { describeProblem } from "../contracts/problem.ts";
import { fromBase64, fromUtf8 } from "../core/bytes.ts";
import { orElse } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import type { SlicedText } from "../core/slices.ts";
import { decodeText, encodingOf } from "../core/text.ts";
import type { CallEvent, RecordedCall, Verdict } from "../inputs/api.ts";
import type { RecordedWebhook } from "../inputs/webhook.ts";
import { type Miss, partRequirementOf } from "../protocols/miss.ts";
import type { Service, Validation } from "../protocols/service.ts";
import { describeBody, listBody, type ShownBody } from "./body.ts";
import { type KeptMessage, type KeptWebhook, type RunEntry, timeOf } from "./entry.ts";
import { maskedSource, maskedWords } from "./secrets/expected.ts";
import { secretsOf } from "./secrets/find.ts";
import { Secrets } from "./secrets/secrets.ts";
import { describeMissedRule, describeMisses, describeRule } from "./wording.ts";

export { describeBody };

const EXCERPT_LENGTH = 2000;

type BodyWriter<Text> = (bytes: Uint8Array, contentType: string | undefined, secrets: Secrets) => ShownBody<Text>;

type Described<Text> = Omit<RecordedCall, "body" | "reply"> & {
  body: Text;
  reply: (Omit<NonNullable<RecordedCall["reply"]>, "body"> & { body: Text }) | null;
};

/** A `RecordedCall` whose large bodies are converted one slice at a time, while the response is sent. */
export type ListedCall = Described<string | SlicedText>;

export function headerRecord(headers: HeaderList): Record<string, string> {
  const groups = groupBy(headers, ([name]) => name.toLowerCase());
  return Object.fromEntries([...groups].map(([name, group]) => [name, group.map(([, value]) => value).join(", ")]));
}

function describeMessage<Text>(
  view: CallView,
  headers: Record<string, string>,
  secrets: Secrets,
  write: BodyWriter<Text>,
) {
  const parts = orElse(() => view.parts, []);
  return {
    headers: secrets.headers(headers),
    ...write(view.call.body, headers["content-type"], secrets),
    attachments:
      parts.length === 0
        ? undefined
        : parts.map(({ id, name, filename, mediaType, body: { length } }) => ({
            id,
            name: secrets.text(filename ?? name ?? "") || undefined,
            contentType: mediaType.type,
            size: length,
          })),
  };
}

/** Validation happens when the journal is read. It uses the service as it is then, not as it was at the call. */
function validated(
  { operation: id }: Pick<RunEntry, "operation">,
  service: Service | undefined,
  validate: (service: Service, operation: ServiceOperation) => Validation,
): Validation {
  const operation = id === null ? undefined : service?.operation(id);
  if (!service || !operation) return { problems: [], unchecked: "Not validated: the call has no operation." };
  if (service.settings.validate === "off")
    return { problems: [], unchecked: "Not validated: the service has validate: off." };
  return validate(service, operation);
}

export const validateEntry = (entry: RunEntry, service: Service | undefined, view: CallView): Validation =>
  validated(entry, service, ({ protocol }, operation) => protocol.validate(operation, view));

/**
 * Validates the reply of an upstream or a callout against the contract, to show whether the real service still keeps
 * it. Returns undefined for a reply that the mock made itself.
 */
export function validateForwarded(entry: RunEntry, service: Service | undefined): Validation | undefined {
  const { answer, call } = entry;
  if (answer?.source !== "upstream" && answer?.source !== "callout") return undefined;
  return validated(entry, service, ({ description }, operation) =>
    description.validateReply(operation, answer.reply, call),
  );
}

export const isValid = ({ problems, unchecked }: Validation): boolean | null =>
  problems.length > 0 ? false : unchecked ? null : true;

const describeValidation = (validation: Validation, secrets: Secrets) => ({
  problems: validation.problems.map((problem) => secrets.prose(describeProblem(problem))),
  valid: isValid(validation),
  unchecked: validation.unchecked && secrets.prose(validation.unchecked),
});

function describeHead({ id, stamp, service, operation, call }: RunEntry, secrets: Secrets) {
  return {
    id,
    at: timeOf(stamp),
    service,
    operation,
    method: call.method,
    url: secrets.url(call.url),
  };
}

export function describeWebhook({ answer, ...webhook }: KeptWebhook, secrets: Secrets): RecordedWebhook {
  const shown = ({ headers: list, body }: KeptMessage) => {
    const headers = headerRecord(list);
    return { headers: secrets.headers(headers), ...describeBody(fromBase64(body), headers["content-type"], secrets) };
  };
  const error = webhook.error && secrets.prose(webhook.error);
  return { ...webhook, url: secrets.text(webhook.url), error, ...shown(webhook), answer: answer && shown(answer) };
}

function describeNearest({ missed, nearest }: RunEntry, secrets: Secrets | undefined) {
  if (missed) return describeMissedRule(missed, secrets);
  if (!nearest || !secrets) return nearest;
  return describeRule(
    { ...nearest, mismatches: nearest.mismatches.map((each) => maskedWords(each, secrets)) },
    secrets,
  );
}

function describe<Text>(
  entry: RunEntry,
  service: Service | undefined,
  /** The call's secrets, or undefined to show the call unmasked. */
  found: Secrets | undefined,
  write: BodyWriter<Text>,
): Described<Text> {
  const { call, answer, hint } = entry;
  const replyValidation = validateForwarded(entry, service);
  return withView(call, (view) => {
    // Validation takes the most memory, so it runs before `data` is built and takes memory too.
    const validation = validateEntry(entry, service, view);
    const data =
      service?.protocol.data(entry.operation === null ? undefined : service.operation(entry.operation), view) ?? null;
    // An answer that the release `c84aa41` journaled during a deploy may still have `webhooks`. They are not shown.
    const { reply, webhooks, ...origin } = answer ?? {};
    const secrets = found ?? new Secrets();
    found?.findInData(data);
    return {
      ...describeHead(entry, secrets),
      ...describeMessage(view, call.headers, secrets, write),
      data: secrets.data(data),
      ...describeValidation(validation, secrets),
      triedKeys: call.triedKeys?.map((key) => secrets.prose(key)),
      hint: hint && secrets.prose(hint),
      reply:
        answer && reply
          ? {
              status: reply.status,
              ...withReplyView(reply, (replyView) =>
                describeMessage(replyView, headerRecord(reply.headers), secrets, write),
              ),
              ...origin,
              ...(replyValidation && describeValidation(replyValidation, secrets)),
              source: answer.source,
              claims: answer.claims?.map((key) => secrets.prose(key)),
              rule: answer.rule && describeRule(answer.rule, found),
            }
          : null,
      webhooks: entry.webhooks?.map((webhook) => describeWebhook(webhook, secrets)),
      nearestRule: describeNearest(entry, found),
    };
  });
}

export const describeCall = (entry: RunEntry, service: Service | undefined, reveal: boolean): RecordedCall =>
  describe(entry, service, reveal ? undefined : secretsOf(entry, service), describeBody);

/** Like `describeCall`, but large bodies are converted lazily. One of the export `FORMATS` writes the result. */
export const listCall = (entry: RunEntry, service: Service | undefined, reveal: boolean): ListedCall =>
  describe(entry, service, reveal ? undefined : secretsOf(entry, service), listBody);

/** Pass `secrets` if the entry's bodies have been removed, because the secrets in them cannot be found any more. */
export function describeNearMiss(
  entry: RunEntry,
  service: Service,
  misses: Miss[],
  secrets = secretsOf(entry, service),
): Verdict["nearMisses"][number] {
  const call = describe(entry, service, secrets, describeBody);
  const mismatches = describeMisses(misses, secrets);
  const labels = misses.map((miss, index) => {
    const { part, name, tests } = partRequirementOf(miss) ?? {};
    return part === "jsonpath" && tests?.[0]?.[0] === "equals" && name
      ? maskedSource(name, secrets)
      : mismatches[index]?.condition;
  });
  const side = (key: "expected" | "actual") =>
    Object.fromEntries(mismatches.map((each, index) => [labels[index], each[key]]));
  return { call, mismatches, diff: { expected: side("expected"), actual: side("actual") } };
}

/** Summarises a call for the live feed, without reading the contract. */
export function describeEvent(entry: RunEntry): CallEvent {
  const { call, answer } = entry;
  const secrets = secretsOf(entry);
  // Mask a longer excerpt than is shown. A secret that was cut in two first might not be recognised.
  const excerpt = call.body.subarray(0, EXCERPT_LENGTH * 8);
  const text = orElse(() => (encodingOf(excerpt) === "utf-8" ? fromUtf8(excerpt) : decodeText(excerpt)), "");
  return {
    ...describeHead(entry, secrets),
    body: secrets.text(text).slice(0, EXCERPT_LENGTH).toWellFormed(),
    reply: answer ? { status: answer.reply.status, source: answer.source } : null,
  };
}
