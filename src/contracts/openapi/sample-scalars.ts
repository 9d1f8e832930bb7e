// Candidates for a sample number or string, best first. The sampler takes the first that is valid.

import { own } from "../../core/json.ts";
import { believableNumber, believableText, fitLength } from "../samples/believable.ts";
import { patternSamples } from "../samples/pattern.ts";
import type { JsonSchema } from "./json-schema.ts";

const sameFor = (formats: string, sample: string) =>
  Object.fromEntries(formats.split(" ").map((format) => [format, sample]));

export const HTTP_DATE = "Wed, 15 Jan 2025 09:30:00 GMT";

/** A sample for each format, by its name in lower case. No validator checks many of these, but SDKs parse them. */
const FORMATS: Record<string, string> = {
  ...sameFor("date-time datetime date/time google-datetime", "2025-01-15T09:30:00Z"),
  ...sameFor("int32 int64 uint32 uint64 integer", "1001"),
  ...sameFor("decimal double float number", "12.5"),
  ...sameFor("uuid guid", "3f2b8c1e-5d4a-4e6f-9a7b-1c2d3e4f5a6b"),
  ...sameFor("byte base64 base64url", "c2FtcGxl"),
  ...sameFor("date-time-rfc1123 date-time-rfc-2822 date-time-rfc7231 http-date", HTTP_DATE),
  "google-duration": "60s",
  date: "2025-01-15",
  time: "09:30:00Z",
  duration: "P1D",
  email: "user@example.com",
  hostname: "example.com",
  ipv4: "192.0.2.1",
  ipv6: "2001:db8::1",
  uri: "https://example.com/resource",
  url: "https://example.com/resource",
  "uri-reference": "/resource",
  "uri-template": "/resource/{id}",
  "json-pointer": "/name",
  "relative-json-pointer": "0/name",
};

export function* numbers(schema: JsonSchema, name: string, isWhole: boolean, variant: number): Generator<number> {
  const usual = believableNumber(name, isWhole) + variant;
  const low = schema.exclusiveMinimum ?? schema.minimum;
  const high = schema.exclusiveMaximum ?? schema.maximum;
  const step = schema.multipleOf ?? 1;
  const onStep = (value: number, steps: number) => Number(((Math.ceil(value / step) + steps) * step).toPrecision(15));
  yield* [usual, onStep(usual, 0)];
  if (low !== undefined) yield* [onStep(low, variant), onStep(low, variant + 1), onStep(low, variant + 2)];
  if (high !== undefined) yield* [onStep(high, -variant), onStep(high, -variant - 1), onStep(high, -variant - 2)];
  if (low !== undefined && high !== undefined) yield (low + high) / 2;
}

export function* strings(schema: JsonSchema, name: string, variant: number): Generator<string> {
  const { format = "", minLength, maxLength, pattern } = schema;
  const text = own(FORMATS, format.toLowerCase()) ?? believableText(name);
  yield fitLength(variant ? `${variant}${text}` : text, minLength, maxLength);
  if (variant) yield text.replace(/\d(?=\D*$)/, (digit) => String((Number(digit) + variant) % 10));
  if (format === "byte") yield "c2Ft".repeat(Math.min(Math.ceil((minLength || 1) / 4), 25_000));
  if (pattern)
    for (const flags of ["u", ""] as const) yield* patternSamples(pattern, flags, (minLength ?? 0) + variant, name);
  // Lookaheads mostly ask for a mix of characters.
  if (pattern?.includes("(?="))
    yield* ["Sample12!", "Sample123", "Sample12@Value#34"].map((mix) => fitLength(mix, minLength, maxLength));
}
