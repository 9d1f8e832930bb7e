// Puts users' text into a reply or a webhook safely: escaped for its content type, and within the size limits.
import { isJsonType, isXmlType, parseMediaType } from "../calls/media-type.ts";
import type { HeaderList, HttpReply } from "../calls/reply.ts";
import { InputError } from "../core/errors.ts";
import { asText, type Json, type JsonObject } from "../core/json.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { isJsonLarger } from "../core/size.ts";
import { guessContentType } from "../protocols/reply-files.ts";
import type { Escape } from "./templates/liquid.ts";

export function escapeFor(contentType: string): Escape {
  const { type } = parseMediaType(contentType);
  if (isXmlType(type) || type === "text/html") return "xml";
  return isJsonType(type) ? "json" : type === "application/x-www-form-urlencoded" ? "form" : "none";
}

export const guessTemplateType = (source: string): string =>
  guessContentType(source.slice(0, 2000).replace(/\{\{.*?\}\}|\{%.*?%\}/gs, ""));

/** Lists headers, with control characters replaced by a space, since a client cannot parse a header that has one. */
export const headerList = (given: Json | undefined): HeaderList =>
  Object.entries((given ?? {}) as JsonObject).flatMap(([name, values]) =>
    [values].flat().map((value) => [name, asText(value ?? "").replace(/[^\t -~\u{A0}-\u{10FFFF}]+/gu, " ")] as const),
  );

export function withinLimits(reply: HttpReply): HttpReply {
  if (isJsonLarger(reply.headers, LIMITS.headerBytes)) {
    const message = `The headers are larger than the limit of ${LIMITS.headerBytes / 1024} KiB.`;
    throw new InputError(message, { status: 413, field: "headers" });
  }
  if (reply.body.length <= LIMITS.replyBytes) return reply;
  throw new InputError(`The reply is larger than the limit of ${inMiB(LIMITS.replyBytes)}.`, { status: 413 });
}
