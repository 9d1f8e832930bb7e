import { format } from "@cfworker/json-schema";
import { expect, test } from "vitest";
import { matchesJsonSchema } from "../../src/wiremock/matchers/json-schema.ts";
import { Value } from "../../src/wiremock/matchers/value.ts";

test("a schema's patterns do not stay in the validator's global table of formats", () => {
  const before = Object.keys(format);
  // Only Java reads `\p{Alpha}++`, so the results also show that JavaScript's engine did not run the pattern.
  const matches = matchesJsonSchema(JSON.stringify({ pattern: "^\\p{Alpha}++$" }));
  expect(Object.keys(format)).toEqual(before);
  expect(['"abc"', '"a1"'].map((text) => matches(new Value(text)))).toEqual([true, false]);
  expect(Object.keys(format)).toEqual(before);
});

test("a pattern that passes the step limit does not stay there either", () => {
  const before = Object.keys(format);
  const matches = matchesJsonSchema(JSON.stringify({ pattern: "(?!b)(a+)+b" }));
  expect(() => matches(new Value(`"${"a".repeat(60)}"`))).toThrow("steps");
  expect(Object.keys(format)).toEqual(before);
});
