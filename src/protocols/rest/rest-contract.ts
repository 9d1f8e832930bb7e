import type { Api, ApiOperation } from "../../contracts/openapi/model.ts";
import { WEBHOOK_PREFIX } from "../../contracts/openapi/read-callbacks.ts";
import { Schemas } from "../../contracts/openapi/schemas.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { writeExactJson } from "../../core/exact-json.ts";
import type { Parts } from "../service.ts";
import { DescribedOperation } from "./described-operation.ts";

// A contract is stored in pages, each with a few operations or definitions. A call to a large contract then reads only
// the pages that its operation needs.

const PAGE_CHARACTERS = 32 * 1024;
const CONTENTS = "api";

/** The table of contents: for each page, the names of its operations or definitions. */
type Contents = Record<keyof Api, string[][]>;

const pagePart = (kind: keyof Api, page: number) => `${CONTENTS}/${kind}/${page}`;

function writePages(parts: Map<string, unknown>, kind: keyof Api, entries: [string, unknown][]): string[][] {
  const pages: string[][] = [];
  for (let next = 0; next < entries.length; ) {
    const names: string[] = [];
    let text = "";
    for (; next < entries.length && text.length < PAGE_CHARACTERS; next++) {
      const [name = "", value] = entries[next] ?? [];
      text += (names.push(name) > 1 ? "," : "") + writeExactJson(value);
    }
    parts.set(pagePart(kind, pages.length), toUtf8(`[${text}]`));
    pages.push(names);
  }
  return pages;
}

export function writeContract(parts: Map<string, unknown>, { operations, definitions }: Api): void {
  const contents: Contents = {
    operations: writePages(
      parts,
      "operations",
      operations.map((operation) => [operation.id, operation]),
    ),
    definitions: writePages(parts, "definitions", Object.entries(definitions)),
  };
  parts.set(CONTENTS, contents);
}

/** A record whose values are read from their pages when they are first asked for. */
function readPages<T>(parts: Parts, kind: keyof Api): Record<string, T> {
  const record = Object.create(null);
  for (const [page, names] of parts.json<Contents>(CONTENTS)[kind].entries()) {
    for (const [index, name] of names.entries())
      Object.defineProperty(record, name, {
        enumerable: true,
        get: () => parts.json<T[]>(pagePart(kind, page))[index],
      });
  }
  return record;
}

export class Contract {
  readonly definitions: Api["definitions"];
  readonly schemas: Schemas;
  readonly #stored: Record<string, ApiOperation>;
  readonly #described = new Map<string, DescribedOperation>();

  constructor(readonly parts: Parts) {
    this.definitions = readPages(parts, "definitions");
    this.#stored = readPages(parts, "operations");
    this.schemas = new Schemas(this.definitions);
  }

  get webhookNames(): string[] {
    return Object.keys(this.#stored).flatMap((id) =>
      id.startsWith(WEBHOOK_PREFIX) ? id.slice(WEBHOOK_PREFIX.length) : [],
    );
  }

  operation(id: string): DescribedOperation | undefined {
    const stored = this.#described.has(id) ? undefined : this.#stored[id];
    if (stored) this.#described.set(id, new DescribedOperation(this.schemas, stored, this.parts));
    return this.#described.get(id);
  }
}
