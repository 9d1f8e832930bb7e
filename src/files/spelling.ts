// YAML reads an unquoted `1.10`, `+49123` or `True` as a number or boolean, though its field may hold text. The value
// stays what YAML says, and how it was typed is noted beside its array or object, for whoever knows the field's type.

type Members = Record<string, unknown>;

const spellings = new WeakMap<object, Map<string, string>>();

/** Takes a scalar's spelling through the YAML library's aliases and merges. */
export class Spelt {
  constructor(
    readonly value: number | boolean,
    readonly text: string,
  ) {}
}

/** Turns each `Spelt` into its value and a note, in place. */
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

/** How a member was typed, if YAML made a number or boolean of it. */
export const spellingOf = (holder: object, key: string): string | undefined => spellings.get(holder)?.get(key);

/** Makes a member the text that was typed, if YAML made a number or boolean of it. */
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

/** Each member below `source` that has a spelling, with its holder in `copy`, which has the same shape. */
export function* speltMembers(source: unknown, copy: unknown, above: string[] = []): Generator<SpeltMember> {
  if (typeof source !== "object" || source === null || typeof copy !== "object" || copy === null) return;
  const holder = copy as Members;
  for (const [key, value] of Object.entries(source)) {
    const [text, path] = [spellingOf(source, key), [...above, key]];
    if (text === undefined) yield* speltMembers(value, holder[key], path);
    else yield { holder, key, path, value, text };
  }
}
