import type { JsonObject } from "../core/json.ts";
import { REF_PREFIX, refName } from "./openapi/json-schema.ts";

/**
 * Collects named JSON Schemas. A schema that is referred to is queued and converted later, not on the spot. So
 * recursive schemas do not loop, and long chains of references do not overflow the stack.
 */
export class Definitions<Source, Schema extends JsonObject = JsonObject> {
  readonly all: Record<string, Schema> = {};
  readonly #names = new Map<unknown, string>();
  readonly #waiting: [string, Source][] = [];

  constructor(readonly convert: (source: Source) => Schema) {}

  /**
   * Returns the `$ref` for a source, which `key` identifies. A new source is queued under the name `wanted`, with a
   * number appended if that name is taken.
   */
  refer(key: unknown, wanted: string, source: Source): string {
    let name = this.#names.get(key);
    if (name === undefined) {
      const stem = wanted.replace(/[^\w.-]/g, "_");
      name = stem;
      for (let number = 2; name in this.all; number++) name = `${stem}${number}`;
      this.#names.set(key, name);
      this.all[name] = {} as Schema;
      this.#waiting.push([name, source]);
    }
    return REF_PREFIX + name;
  }

  /** Converts every queued source, including any that the conversions refer to in turn. */
  complete(): void {
    for (let next = this.#waiting.pop(); next; next = this.#waiting.pop()) this.all[next[0]] = this.convert(next[1]);
  }
}

const MOST_NEAREST = 300;
const REFERENCE = /"\$ref":("[^"]*")/g;

/**
 * The definitions that `root` refers to, directly or indirectly, nearest first. Their number is capped, because in a
 * vendor's contract one schema may lead to all the others.
 */
export function nearestDefinitions(root: unknown, all: Record<string, JsonObject>): Record<string, JsonObject> {
  const found = new Map<string, JsonObject>();
  const waiting = [root];
  for (const schema of waiting) {
    for (const [, quoted = '""'] of JSON.stringify(schema).matchAll(REFERENCE)) {
      const name = refName(JSON.parse(quoted));
      const definition = found.size < MOST_NEAREST && !found.has(name) && Object.hasOwn(all, name) && all[name];
      if (!definition) continue;
      found.set(name, definition);
      waiting.push(definition);
    }
  }
  return Object.fromEntries(found);
}
