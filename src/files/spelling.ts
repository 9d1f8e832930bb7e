// YAML reads an unquoted `1.10`, `+49123` or `True` as a number or boolean, even if the field is meant to hold text.
// The parsed value stays a number or boolean, but its "spelling", the text as it was typed, is recorded for the array
// or object that holds it. Code that knows the field to be text can then restore the spelling.

type Members = Record<string, unknown>;

const spellings = new WeakMap<object, Map<string, string>>();

/** Wraps a scalar during parsing, so that its spelling survives the YAML library's aliases and merge keys. */
export class Spelt {
  constructor(
    readonly value: number | boolean,
    readonly text: string,
  ) {}
}

/** Replaces each `Spelt` by its value, in place, and records the spelling for `spellingOf`. */
export function noteSpellings(value: unknown): unknown {
  const root = [value];
  const holders = new Set<object>([root]);
  for (const holder of holders) {
    for (const [key, member] of Object.entries(holder)) {
      if (member instanceof Spelt) {
        (holder as Members)[key] = member.value;
        spellings.set(holder, (spellings.get(holder) ?? new Map()).set(key, member.text));
      } else if (typeof member === "object" && member !== null) holders.add(member);
    }
  }
  return root[0];
}

/** The text that was typed for `holder[key]`, if YAML read that text as a number or boolean. */
export const spellingOf = (holder: object, key: string): string | undefined => spellings.get(holder)?.get(key);

/** Sets `holder[key]` back to the text that was typed, if YAML read that text as a number or boolean. */
export function keepAsTyped(holder: object, key: string): void {
  const text = spellingOf(holder, key);
  if (text !== undefined) (holder as Members)[key] = text;
}

export interface SpeltMember {
  holder: Members;
  key: string;
  path: string[];
  value: unknown;
  text: string;
}

/**
 * Yields each value, at any depth in `source`, that has a recorded spelling. `copy` must have the same shape as
 * `source`. Each result's `holder` is the array or object in `copy` that holds the value.
 */
export function* speltMembers(source: unknown, copy: unknown, above: string[] = []): Generator<SpeltMember> {
  if (typeof source !== "object" || source === null || typeof copy !== "object" || copy === null) return;
  const holder = copy as Members;
  for (const [key, value] of Object.entries(source)) {
    const [text, path] = [spellingOf(source, key), [...above, key]];
    if (text === undefined) yield* speltMembers(value, holder[key], path);
    else yield { holder, key, path, value, text };
  }
}
