import { Validator } from "@cfworker/json-schema";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { answering, compile, openApi } from "../support/contracts.ts";
import { SEED } from "../support/random.ts";

function sampleOf(schema, more = { openapi: "3.1.0" }) {
  const { operations, replies } = compile({ "api.json": openApi({ "/a": { get: answering(schema) } }, more) });
  return JSON.parse(new TextDecoder().decode(replies.defaultReply(operations[0]).body));
}

const leaf = fc.oneof(
  fc.constantFrom("date-time", "date", "email", "uri", "uuid", "ipv4").map((format) => ({ type: "string", format })),
  fc
    .constantFrom("^[A-Z]{3}-\\d{4}$", "^(?:ab|cd)+$", "^\\w+@\\w+$", "^[^a-zA-Z]{2,}$")
    .map((pattern) => ({ type: "string", pattern })),
  fc
    .tuple(fc.nat(30), fc.nat(5))
    .map(([minLength, more]) => ({ type: "string", minLength, maxLength: minLength + more })),
  fc
    .tuple(fc.integer({ min: -99, max: 99 }), fc.constantFrom(1, 5))
    .map(([min, multipleOf]) => ({ type: "integer", exclusiveMinimum: min, maximum: min + 9, multipleOf })),
  fc.constantFrom(
    { type: "number", exclusiveMinimum: 0, exclusiveMaximum: 0.1 },
    { enum: [3, "a"] },
    { type: ["null", "boolean"] },
    { type: "integer", examples: ["wrong"] },
    { type: "array", items: { type: "integer" }, minItems: 3, uniqueItems: true },
  ),
);
const { node } = fc.letrec((tie) => ({
  node: fc.oneof(
    { maxDepth: 4 },
    leaf,
    fc.tuple(tie("node"), fc.nat(3)).map(([items, minItems]) => ({ type: "array", items, minItems })),
    fc
      .tuple(tie("node"), tie("node"))
      .map(([a, b]) => ({ type: "object", properties: { a, b }, required: ["a"], additionalProperties: false })),
    fc
      .tuple(tie("node"), tie("node"))
      .map(([a, b]) => ({ allOf: [{ properties: { a } }, { properties: { b }, required: ["a", "b"] }] })),
    fc.tuple(tie("node"), tie("node")).map(([a, b]) => ({
      oneOf: [
        { type: "object", properties: { a }, required: ["a"] },
        { type: "object", properties: { b }, required: ["b"] },
      ],
    })),
  ),
}));

test("generated JSON Schemas give valid samples", async () => {
  const property = (schema) =>
    void expect(new Validator(JSON.parse(JSON.stringify(schema)), "2020-12").validate(sampleOf(schema)).errors).toEqual(
      [],
    );
  await fc.assert(fc.property(node, property), { seed: SEED, numRuns: 200 });
});

test("a sample names its discriminator, and leaves out what is write-only", () => {
  const pet = (field) => ({
    properties: { kind: { type: "string" }, [field]: { type: "integer" }, pin: { writeOnly: true } },
    required: ["kind", field],
  });
  const schema = {
    oneOf: [{ $ref: "#/Cat" }, { $ref: "#/Dog" }],
    discriminator: { propertyName: "kind", mapping: { cat: "#/Cat" } },
  };
  expect(sampleOf(schema, { Cat: pet("lives"), Dog: pet("bones") })).toEqual({ kind: "cat", lives: 1 });
});
