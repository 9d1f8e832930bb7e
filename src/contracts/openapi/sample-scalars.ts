// Candidates for a sample number or string, best first. The sampler takes the first that is valid.

import { own } from "../../core/json.ts";
import { believableNumber, believableText, fitLength } from "../samples/believable.ts";
import { patternSamples } from "../samples/pattern.ts";
import type { JsonSchema } from "./json-schema.ts";

const FORMATS: Record<string, string> = {
  "date-time": "2025-01-15T09:30:00Z",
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
  uuid: "3f2b8c1e-5d4a-4e6f-9a7b-1c2d3e4f5a6b",
  byte: "c2FtcGxl",
  int64: "1001",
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
  const text = own(FORMATS, format) ?? believableText(name);
  yield fitLength(variant ? `${variant}${text}` : text, minLength, maxLength);
  if (variant) yield text.replace(/\d(?=\D*$)/, (digit) => String((Number(digit) + variant) % 10));
  if (format === "byte") yield "c2Ft".repeat(Math.min(Math.ceil((minLength || 1) / 4), 25_000));
  if (pattern)
    for (const flags of ["u", ""] as const) yield* patternSamples(pattern, flags, (minLength ?? 0) + variant, name);
  // Lookaheads mostly ask for a mix of characters.
  if (pattern?.includes("(?="))
    yield* ["Sample12!", "Sample123", "Sample12@Value#34"].map((mix) => fitLength(mix, minLength, maxLength));
}
