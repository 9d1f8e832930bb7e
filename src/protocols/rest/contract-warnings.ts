// Finds examples that break their schemas, and schemas that no value fits. This samples every message of the contract,
// so only `edgemock check` does it.
import type { JsonSchema } from "../../contracts/openapi/json-schema.ts";
import type { Media } from "../../contracts/openapi/read-content.ts";
import { Sampler } from "../../contracts/openapi/sample.ts";
import type { Direction, Schemas } from "../../contracts/openapi/schemas.ts";
import { describeProblem } from "../../contracts/problem.ts";
import type { Json } from "../../core/json.ts";
import { sampleOf } from "./described-reply.ts";
import type { Contract } from "./rest-contract.ts";
import { framingOf } from "./streams.ts";

function firstProblem(schemas: Schemas, schema: JsonSchema, value: Json, direction: Direction): string | undefined {
  const [problem] = schemas.problems(schema, value, direction, true) ?? [];
  return problem && describeProblem(problem);
}

/** Checks the examples of a schema and of the schemas inlined in it. References are not followed. */
function* schemaWarnings(schemas: Schemas, schema: JsonSchema, name: string): Generator<string> {
  for (const example of schema.examples ?? []) {
    const problem =
      firstProblem(schemas, schema, example, "request") && firstProblem(schemas, schema, example, "reply");
    if (problem) yield `${name}: The example breaks its schema, so it is not used. ${problem}`;
  }
  const { properties = {}, items, allOf = [], anyOf = [], oneOf = [] } = schema;
  for (const [key, property] of Object.entries(properties)) yield* schemaWarnings(schemas, property, `${name}.${key}`);
  for (const part of [items ?? [], allOf, anyOf, oneOf].flat()) yield* schemaWarnings(schemas, part, name);
}

/** `sampled` records the schemas that have been sampled already, so that each is checked once in each direction. */
function* mediaWarnings(schemas: Schemas, media: Media, name: string, direction: Direction, sampled: Set<string>) {
  const { type, schema, examples } = media;
  if (!schema || framingOf(type)) return;
  yield* schemaWarnings(schemas, schema, name);
  for (const [label, value, file] of examples) {
    // A string example for XML or a form may be the raw text of the message, which the schema does not describe.
    if (file || (typeof value === "string" && !type.includes("json"))) continue;
    const problem = firstProblem(schemas, schema, sampleOf(schemas, media, label), direction);
    if (problem) yield `${name}: The example "${label}" breaks its schema. ${problem}`;
  }
  const key = direction + (schema.$ref ?? JSON.stringify(schema));
  if (sampled.has(key)) return;
  sampled.add(key);
  const problem = firstProblem(schemas, schema, new Sampler(schemas, direction).sample(schema, "body"), direction);
  if (problem) yield `${name}: edgemock finds no value that fits the schema, so its sample is invalid. ${problem}`;
}

export function* contractWarnings(contract: Contract, ids: string[]): Generator<string> {
  const { schemas, definitions } = contract;
  const sampled = new Set<string>();
  for (const id of ids) {
    const { body, responses = [] } = contract.operation(id)?.operation ?? {};
    for (const media of body?.content ?? []) yield* mediaWarnings(schemas, media, `${id}, request`, "request", sampled);
    for (const { status, content } of responses)
      for (const media of content)
        yield* mediaWarnings(schemas, media, `${id}, ${status.toLowerCase()}`, "reply", sampled);
  }
  for (const [name, schema] of Object.entries(definitions)) yield* schemaWarnings(schemas, schema, name);
}
