// Media types whose body is a sequence of items, each in a frame of its own.
import { parseMediaType } from "../../calls/media-type.ts";
import { asText, isObject, type Json, type JsonObject } from "../../core/json.ts";

const EVENT_FIELDS = ["event", "id", "retry", "data"];

/**
 * Whether an item is a whole server-sent event: it has `data`, and no fields but `event`, `id` and `retry` besides. Any
 * other item becomes the data of an event.
 */
export const isEvent = (item: Json): item is JsonObject =>
  isObject(item) && "data" in item && Object.keys(item).every((key) => EVENT_FIELDS.includes(key));

function event(item: Json, json: (value: Json) => string): string {
  const fields = isEvent(item) ? item : { data: typeof item === "string" ? item : json(item) };
  const lines = EVENT_FIELDS.flatMap((name) => {
    const value = fields[name];
    if (value === undefined || (value === null && name !== "data")) return [];
    const parts = asText(value).split(/\r\n?|\n/);
    return (name === "data" ? parts : [parts.join(" ")]).map((part) => `${name}: ${part}\n`);
  });
  return `${lines.join("")}\n`;
}

export interface Framing {
  frame(item: Json, json: (value: Json) => string): string;
  /** If the text is already in the stream's format, returns it with its last frame terminated. Otherwise undefined. */
  closed(text: string): string | undefined;
}

const EVENTS: Framing = {
  frame: event,
  closed: (text) => (/^(data|event|id|retry)?:/m.test(text) ? `${text.trimEnd()}\n\n` : undefined),
};
const jsonLines = (start: string): Framing => ({
  frame: (item, json) => `${start}${json(item)}\n`,
  closed: (text) => (/^.?\s*[[{]/s.test(text) ? `${text.trimEnd()}\n` : undefined),
});

/** How a stream of this media type frames its items. Undefined if the type is not a stream. */
export function framingOf(mediaType: string): Framing | undefined {
  const { type } = parseMediaType(mediaType);
  if (type === "text/event-stream") return EVENTS;
  if (/[/+]json-seq$/.test(type)) return jsonLines("\x1e");
  return /[/+.-](nd-?json|jsonl|json-?lines)$|\/stream\+json$/.test(type) ? jsonLines("") : undefined;
}
