// How users' text goes into a reply or a webhook, and stays text.
import { isJsonType, isXmlType, parseMediaType } from "../calls/media-type.ts";
import type { HeaderList } from "../calls/reply.ts";
import { asText, type Json, type JsonObject } from "../core/json.ts";
import { guessContentType } from "../protocols/reply-files.ts";
import type { Escape } from "./templates/liquid.ts";

export function escapeFor(contentType: string): Escape {
  const { type } = parseMediaType(contentType);
  if (isXmlType(type) || type === "text/html") return "xml";
  return isJsonType(type) ? "json" : type === "application/x-www-form-urlencoded" ? "form" : "none";
}

export const guessTemplateType = (source: string): string =>
  guessContentType(source.slice(0, 2000).replace(/\{\{.*?\}\}|\{%.*?%\}/gs, ""));

/** A client cannot parse a header with a control character in it. */
export const headerList = (given: Json | undefined): HeaderList =>
  Object.entries((given ?? {}) as JsonObject).flatMap(([name, values]) =>
    [values].flat().map((value) => [name, asText(value ?? "").replace(/[^\t -~\u{A0}-\u{10FFFF}]+/gu, " ")] as const),
  );
