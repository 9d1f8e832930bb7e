// New ids are random, so that runs do not share them. They keep the shape of the contract's own sample.

import type { JsonSchema } from "../../../contracts/openapi/json-schema.ts";
import type { Schemas } from "../../../contracts/openapi/schemas.ts";
import { InputError } from "../../../core/errors.ts";
import { fitted } from "./fit.ts";

const [DIGITS, HEX, LETTERS] = ["0123456789", "0123456789abcdef", "abcdefghijklmnopqrstuvwxyz"];
/** A double holds a number of this many digits exactly. */
const RANDOM_CHARACTERS = 15;
const LONGEST_KEPT = 64;
const MOST_TRIES = 50;
const UUID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/i;

const below = (end: number) => Math.floor(Math.random() * end);
const pick = (alphabet: string) => alphabet.charAt(below(alphabet.length));

function randomNumber(flat: JsonSchema[]): string {
  // Clients store an integer in 32 bits if its schema has no format.
  const tops = flat.map(({ format, maximum, exclusiveMaximum = Number.POSITIVE_INFINITY }) =>
    Math.min(maximum ?? exclusiveMaximum - 1, format?.includes("64") ? 10 ** RANDOM_CHARACTERS - 1 : 2 ** 31 - 1),
  );
  const bottom = Math.max(
    1,
    ...flat.map(({ minimum = 1, exclusiveMinimum = 0 }) => Math.max(minimum, exclusiveMinimum + 1)),
  );
  return String(Math.ceil(bottom) + below(Math.min(...tops) - bottom + 1));
}

/**
 * Random text in the shape of `shown`. A prefix such as `cus_` is always kept. Later candidates keep more and more of
 * the start of `shown`, in case the schema's pattern requires it.
 */
function* scrambled(shown: string): Generator<string> {
  const label = /^([A-Za-z]+[_:-])+(?=.)/.exec(shown)?.[0].length ?? 0;
  const sameKind = (character: string, index: number) => {
    if (/\d/.test(character)) return pick(index === 0 ? DIGITS.slice(1) : DIGITS);
    return /[a-z]/.test(character) ? pick(LETTERS) : /[A-Z]/.test(character) ? pick(LETTERS).toUpperCase() : character;
  };
  const inHex = (character: string) => (/\w/.test(character) ? pick(HEX) : character);
  for (const text of new Set([shown.padEnd(label + RANDOM_CHARACTERS, shown.slice(label)), shown])) {
    const isHex = /^[\da-f-]*[a-f][\da-f-]*$/.test(text.slice(label));
    for (let kept = label; kept < Math.min(text.length, LONGEST_KEPT); kept++)
      for (const change of isHex ? [inHex, sameKind] : [sameKind, inHex])
        yield text.slice(0, kept) + [...text.slice(kept)].map(change).join("");
  }
}

function* candidates(flat: JsonSchema[], shown: string): Generator<string> {
  const numeric = flat.filter(({ type }) => [type].flat().some((each) => each === "integer" || each === "number"));
  if (numeric.length > 0) yield randomNumber(numeric);
  if (UUID.test(shown)) yield shown.replace(UUID, crypto.randomUUID());
  if (flat.some(({ format }) => /[ug]uid/i.test(format ?? ""))) yield crypto.randomUUID();
  if (/^[\w.:~-]+$/.test(shown)) yield* scrambled(shown);
  yield* scrambled("a1");
  yield* scrambled(shown);
}

/**
 * A free id that all the schemas in `all` accept. If no id fits them all, the first schema decides. `shown` is the
 * sample id to imitate.
 */
export function newId(schemas: Schemas, all: JsonSchema[], shown: string, isTaken: (id: string) => boolean): string {
  const flat = all.map((schema) => schemas.widest(schema));
  const fitting = (some: JsonSchema[]) => {
    for (const id of candidates(flat, shown))
      if (some.every((schema) => fitted(schemas, schema, id) !== undefined)) return id;
    return undefined;
  };
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const id = fitting(all) ?? fitting(all.slice(0, 1)) ?? fitting([]);
    if (id !== undefined && !isTaken(id)) return id;
  }
  throw new InputError(
    "No free id was found, because this collection's schema allows too few ids. Delete some items.",
    {
      status: 507,
    },
  );
}
