// Picks the fields that identify a call. Taking a message's first fields would not do, because those are often
// credentials or version numbers.
import { wordsOf } from "../contracts/samples/words.ts";
import { fieldPath } from "../core/field-path.ts";
import { isObject, type Json } from "../core/json.ts";
import type { Condition } from "../inputs/rule.ts";
import { isVolatile } from "./traits.ts";

const MOST_FIELDS = 6;
const MOST_CONSIDERED = 2000;
const LONGEST_VALUE = 200;
/** Names of fields that describe the caller or the protocol, and not what the call is about. */
const OF_CALLER =
  /(^|_)(auth(entication|orization)?|credentials?|security|session|versions?|header|locali[sz]ation|locale|(client|transaction|caller|sender)_(details?|info|data|context))(_|$)/;
const IDENTIFIER = /(^|_)(id|identifier|key|code|number|no|nr|ref|reference|symbol|sku|iban|email|name|type)s?$/;

interface Field {
  steps: (string | null)[];
  value: Json;
}

function* fieldsOf(value: Json | undefined, steps: Field["steps"]): Generator<Field> {
  if (Array.isArray(value)) yield* fieldsOf(value[0], [...steps, null]);
  else if (isObject(value)) for (const [key, member] of Object.entries(value)) yield* fieldsOf(member, [...steps, key]);
  else if (value !== undefined && value !== null && String(value).length <= LONGEST_VALUE) yield { steps, value };
}

/** Lower is better: 0 for an identifier, 1 for other content, 2 for a field about the caller or a volatile one. */
function rankOf({ steps, value }: Field): number {
  const names = steps.filter((step) => step !== null);
  const isIdentifier = IDENTIFIER.test(wordsOf(names.findLast((name) => name !== "#text") ?? ""));
  // An identifier is judged by its name alone. An order's id may be a UUID, which would otherwise count as volatile.
  if (names.some((name) => OF_CALLER.test(wordsOf(name))) || isVolatile(names, isIdentifier ? "" : String(value)))
    return 2;
  return isIdentifier ? 0 : 1;
}

/** Returns conditions on the few best fields, in the message's order. Among equals, the least nested field wins. */
export function identifyingFields(data: Json): Condition[] {
  const all = [...fieldsOf(data, []).take(MOST_CONSIDERED)].map((field) => ({ ...field, rank: rankOf(field) }));
  const useful = all.some(({ rank }) => rank < 2) ? all.filter(({ rank }) => rank < 2) : all;
  const best = useful.toSorted((a, b) => a.rank - b.rank || a.steps.length - b.steps.length).slice(0, MOST_FIELDS);
  return useful
    .filter((field) => best.includes(field))
    .map(({ steps, value }) => ({ jsonpath: fieldPath(steps), equals: value }));
}
