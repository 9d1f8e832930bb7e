import type { HeaderList } from "../../calls/reply.ts";
import type { ResponseHeader } from "../../contracts/openapi/read-responses.ts";
import { Sampler } from "../../contracts/openapi/sample.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { asText, isObject, type Json } from "../../core/json.ts";

/** Headers that describe the very bytes or the transfer, which no example can; and names that HTTP does not allow. */
const NEVER_SENT =
  /^(content-(type|length|encoding|md5|digest)$|transfer-encoding|connection|access-control-|$)|[^\w!#$%&'*+.^`|~-]/i;
/** Clients parse these, so a made-up value would break them. */
const NEEDS_EXAMPLE = /^content-/i;

function valueText(value: Json, { isJson, isExploded }: ResponseHeader): string {
  if (isJson && typeof value !== "string") return JSON.stringify(value);
  if (isObject(value))
    return Object.entries(value)
      .map(([key, each]) => `${key}${isExploded ? "=" : ","}${asText(each)}`)
      .join(",");
  return [value].flat().map(asText).join(",");
}

/** An example's link to a next page would lead a client that pages to the real service, or round in a circle. */
const withoutNextPage = (links: string) =>
  links
    .split(/,\s*(?=<)/)
    .filter((link) => !/rel="?[^";]*\bnext\b/i.test(link))
    .join(", ");

/** The headers that a response declares, each with its example or else a sample. */
export function declaredHeaders(schemas: Schemas, declared: ResponseHeader[]): HeaderList {
  return declared.flatMap((header) => {
    const { name, schema, example } = header;
    const flat = schemas.flatten(schema);
    const isShown = (example ?? flat.examples?.[0] ?? flat.default ?? flat.const ?? flat.enum?.[0]) !== undefined;
    if (NEVER_SENT.test(name) || (NEEDS_EXAMPLE.test(name) && !isShown)) return [];
    const value = example ?? new Sampler(schemas, "reply").sample(schema, name, 1);
    const text = valueText(value, header).replace(/[^\t -~\u{A0}-\u{10FFFF}]+/gu, " ");
    const sent = name.toLowerCase() === "link" ? withoutNextPage(text) : text;
    return sent === "" && text !== "" ? [] : [[name, sent] as const];
  });
}
