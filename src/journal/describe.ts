import { parseMediaType } from "../calls/media-type.ts";
import type { HeaderList } from "../calls/reply.ts";
import { type CallView, withReplyView, withView } from "../calls/view.ts";
import { fromStrictUtf8, fromUtf8, toBase64 } from "../core/bytes.ts";
import { orElse } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import { decodeText, encodingOf } from "../core/text.ts";
import type { CallEvent, RecordedCall } from "../schemas/api.ts";
import type { Problem, Service, Validation } from "../services/service.ts";
import { type RunEntry, timeOf } from "./entry.ts";
import { maskData, maskHeaders, maskText } from "./mask.ts";

const EXCERPT_BYTES = 2000;

/** Text where the bytes are text, in whatever charset they declare; else base64. */
export function describeBody(
  bytes: Uint8Array,
  contentType: string | undefined,
): Pick<RecordedCall, "body" | "bodyEncoding"> {
  const { type, parameters } = parseMediaType(contentType);
  const isOtherCharset =
    /^text\/|xml|json|form-urlencoded/.test(type) && encodingOf(bytes, parameters.charset) !== "utf-8";
  const text = isOtherCharset ? orElse(() => decodeText(bytes, parameters.charset), undefined) : fromStrictUtf8(bytes);
  return text === undefined || text.includes("\0")
    ? { body: toBase64(bytes), bodyEncoding: "base64" }
    : { body: text, bodyEncoding: "utf8" };
}

export function headerRecord(headers: HeaderList): Record<string, string> {
  const groups = groupBy(headers, ([name]) => name.toLowerCase());
  return Object.fromEntries([...groups].map(([name, group]) => [name, group.map(([, value]) => value).join(", ")]));
}

function describeMessage(view: CallView, headers: Record<string, string>, reveal: boolean) {
  const { body, bodyEncoding } = describeBody(view.call.body, headers["content-type"]);
  const parts = orElse(() => view.parts, []);
  return {
    headers: reveal ? headers : maskHeaders(headers),
    body: reveal || bodyEncoding === "base64" ? body : maskText(body),
    bodyEncoding,
    attachments:
      parts.length === 0
        ? undefined
        : parts.map(({ id, name, filename, mediaType, body: { length } }) => ({
            id,
            name: filename ?? name,
            contentType: mediaType.type,
            size: length,
          })),
  };
}

export const describeProblem = ({ message, location }: Problem): string =>
  location ? `${location}: ${message}` : message;

/** A call is validated when it is read, against its service as that is then. */
export function validateEntry({ operation: id }: RunEntry, service: Service | undefined, view: CallView): Validation {
  const operation = id === null ? undefined : service?.operation(id);
  if (!service || !operation) return { problems: [], unchecked: "Not validated: the call has no operation." };
  if (service.settings.validate === "off")
    return { problems: [], unchecked: "Not validated: the service has validate: off." };
  return service.protocol.validate(operation, view);
}

export const isValid = ({ problems, unchecked }: Validation): boolean | null =>
  problems.length > 0 ? false : unchecked ? null : true;

function describeHead({ id, stamp, service, operation, call }: RunEntry, reveal: boolean) {
  return {
    id,
    at: timeOf(stamp),
    service,
    operation,
    method: call.method,
    url: reveal ? call.url : maskText(call.url),
  };
}

export function describeCall(entry: RunEntry, service: Service | undefined, reveal: boolean): RecordedCall {
  const { call, answer, hint, nearest } = entry;
  return withView(call, (view) => {
    const data =
      service?.protocol.data(entry.operation === null ? undefined : service.operation(entry.operation), view) ?? null;
    const validation = validateEntry(entry, service, view);
    const { reply, ...origin } = answer ?? {};
    return {
      ...describeHead(entry, reveal),
      ...describeMessage(view, call.headers, reveal),
      data: reveal ? data : maskData(data, call.body.length === 0),
      problems: validation.problems.map(describeProblem),
      valid: isValid(validation),
      unchecked: validation.unchecked,
      hint,
      nearestRule: nearest,
      reply:
        answer && reply
          ? {
              status: reply.status,
              ...withReplyView(reply, (replyView) => describeMessage(replyView, headerRecord(reply.headers), reveal)),
              ...origin,
              source: answer.source,
            }
          : null,
    };
  });
}

/** What the live feed says of a call. It reads no contract. */
export function describeEvent(entry: RunEntry): CallEvent {
  const { call, answer } = entry;
  const excerpt = call.body.subarray(0, EXCERPT_BYTES);
  const text = orElse(() => (encodingOf(excerpt) === "utf-8" ? fromUtf8(excerpt) : decodeText(excerpt)), "");
  return {
    ...describeHead(entry, false),
    body: maskText(text),
    reply: answer ? { status: answer.reply.status, source: answer.source } : null,
  };
}
