import type { CallView } from "../../../calls/view.ts";
import type { JsonSchema } from "../../../contracts/openapi/json-schema.ts";
import type { BodyMedia } from "../../../contracts/openapi/read-request.ts";
import type { Schemas } from "../../../contracts/openapi/schemas.ts";
import { own } from "../../../core/json.ts";
import { decodeText } from "../../../core/text.ts";
import { formPairs, pairReadings } from "./read-styles.ts";
import { mayBe, propertyNames, shapesOf } from "./shapes.ts";
import { byOwner, either, oneOrMany, type Pair, pairValue, toFields, type Wire } from "./wire.ts";

export function bodyPairs(view: CallView): Pair[] {
  if (!view.mediaType.type.startsWith("multipart/")) return formPairs(view.text);
  return view.parts.flatMap((part) => {
    const text = part.filename === undefined ? decodeText(part.body, part.mediaType.parameters.charset) : "";
    return part.name === undefined ? [] : [{ name: part.name, text, part }];
  });
}

/**
 * Reads an exploded object, whose own name is not sent: `color: {r: 1, g: 2}` arrives as `r=1&g=2`. The object takes
 * the pairs that are named after its properties. If its schema allows extra properties, it also takes `spare`, the
 * pairs that nothing else declares.
 */
export function explodedObject(schemas: Schemas, schema: JsonSchema, pairs: Pair[], spare: Pair[]) {
  const names = propertyNames(schemas, schema);
  const unnamed = new Set(byOwner(pairs, names).get(undefined));
  const named = pairs.filter((pair) => !unnamed.has(pair));
  const isOpen = shapesOf(schemas, schema).some(
    ({ additionalProperties: more, patternProperties }) => patternProperties || (more ?? names.length === 0),
  );
  const all = isOpen ? [...named, ...spare.filter((pair) => unnamed.has(pair))] : named;
  const readings: Wire[] = named.length > 0 ? [{ fields: toFields(named, names) }] : [];
  if (all.length > named.length)
    readings.push({ fields: toFields(all, names) }, { fields: toFields(all, names, true) });
  return { pairs: all, readings };
}

/** The possible readings of a URL-encoded or multipart form. */
export function readForm(schemas: Schemas, { schema = {}, encoding = {} }: BodyMedia, pairs: Pair[]): Wire {
  // Some contracts describe only the value in a form, such as one file, and give no field name.
  const isNameless =
    !mayBe(schemas, schema, "object") && ["array", "string"].some((type) => mayBe(schemas, schema, type));
  if (isNameless) return oneOrMany(pairs.map(pairValue));
  const names = propertyNames(schemas, schema);
  const owned = byOwner(pairs, names);
  const spare = owned.get(undefined) ?? [];
  const declared = new Map<string, Wire>();
  for (const [name, group] of owned)
    if (name !== undefined) declared.set(name, either(...pairReadings(name, own(encoding, name) ?? {}, group)));
  const withRest = (fields: Map<string, Wire>, rest: Pair[]): Wire[] =>
    (rest.some(({ name }) => /[[.]/.test(name)) ? [true, false] : [false]).map((nests) => ({
      fields: new Map([...toFields(rest, [], nests), ...fields]),
    }));

  const { properties = {}, required = [] } = schemas.widest(schema);
  const exploded = new Map<string, Wire>();
  const taken = new Set<Pair>();
  for (const [name, property] of spare.length > 0 ? Object.entries(properties) : []) {
    const { style, separator } = own(encoding, name) ?? {};
    if (declared.has(name) || separator || style === "deepObject" || !mayBe(schemas, property, "object")) continue;
    const object = explodedObject(schemas, property, spare, style || required.includes(name) ? spare : []);
    if (object.readings.length > 0) exploded.set(name, either(...object.readings));
    for (const pair of object.pairs) taken.add(pair);
  }
  const plain = withRest(declared, spare);
  if (exploded.size === 0) return either(...plain);
  const untaken = spare.filter((pair) => !taken.has(pair));
  return either(...withRest(new Map([...declared, ...exploded]), untaken), ...plain);
}
