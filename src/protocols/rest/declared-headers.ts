import type { HeaderList } from "../../calls/reply.ts";
import type { ResponseHeader } from "../../contracts/openapi/read-responses.ts";
import { Sampler } from "../../contracts/openapi/sample.ts";
import { HTTP_DATE } from "../../contracts/openapi/sample-scalars.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { asText, isObject, type Json, own } from "../../core/json.ts";

/**
 * Declared headers that are never sent. Most describe the actual bytes or the transfer, so no example can be right for
 * them. The pattern also matches CORS headers, and names that HTTP does not allow.
 */
const NEVER_SENT =
  /^(content-(type|length|encoding|md5|digest)$|transfer-encoding|connection|access-control-|$)|[^\w!#$%&'*+.^`|~-]/i;
/** These headers are sent only if the contract gives a value. Clients parse them, and would fail on a made-up one. */
const NEEDS_EXAMPLE = /^content-/i;

/** Samples in HTTP's own syntax, for headers that clients parse and that contracts describe only as a string. */
const STANDARD_SAMPLES: Record<string, Json> = {
  date: HTTP_DATE,
  "last-modified": HTTP_DATE,
  expires: HTTP_DATE,
  sunset: HTTP_DATE,
  "retry-after": 1,
  etag: '"1001"',
  location: "https://example.com/resource",
  "cache-control": "no-cache",
  "set-cookie": "session=1001",
};

function valueText(value: Json, { isJson, isExploded }: ResponseHeader): string {
  if (isJson && typeof value !== "string") return JSON.stringify(value);
  if (isObject(value))
    return Object.entries(value)
      .map(([key, each]) => `${key}${isExploded ? "=" : ","}${asText(each)}`)
      .join(",");
  return [value].flat().map(asText).join(",");
}

/**
 * Removes `rel="next"` from a Link header. A client that followed an example's link would reach the real service, or
 * would loop forever.
 */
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
    const lowered = name.toLowerCase();
    const standard = isShown ? undefined : own(STANDARD_SAMPLES, lowered);
    const value = example ?? standard ?? new Sampler(schemas, "reply").sample(schema, name, 1);
    // A cookie may hold commas, so each needs a header line of its own.
    return (lowered === "set-cookie" ? [value].flat() : [value]).flatMap((each) => {
      const text = valueText(each, header).replace(/[^\t -~\u{A0}-\u{10FFFF}]+/gu, " ");
      const sent = lowered === "link" ? withoutNextPage(text) : text;
      return sent === "" && text !== "" ? [] : [[name, sent] as const];
    });
  });
}
