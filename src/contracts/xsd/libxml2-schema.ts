import { TooLargeError } from "../../core/errors.ts";
import { SLICE_LENGTH, utf8Slices } from "../../core/slices.ts";
import { parseInHeap } from "../../xml/document.ts";
import { type Allocation, heap, keep, release, reuse, withHeap } from "../../xml/heap.ts";
import { withReports } from "../../xml/reports.ts";
import { type SchemaFiles, withSchemaFiles } from "../../xml/schema-files.ts";
import type { Chunks } from "../../xml/structs.ts";
import type { Problem } from "../problem.ts";

/** A schema in UTF-8, and the files that it refers to by name. */
interface SchemaSource {
  xsd: Uint8Array;
  files?: SchemaFiles;
}

const DEFAULT_OPTIONS = 0;
const COMPILED_BYTES = { each: 8 * 1024, perSourceByte: 8 };

/**
 * Compiles a schema, or returns the reason why libxml2 refuses it. A compiled schema points into its parsed document,
 * so the two are freed together.
 */
function compile({ xsd, files = new Map() }: SchemaSource): Allocation | string {
  const sourceBytes = [...files.values()].reduce((sum, { length }) => sum + length, xsd.length);
  const owned = { document: 0 };
  let refusal: string | undefined;
  const parse = () => {
    const { c } = heap;
    const { pointer: document, error: malformed } = parseInHeap(() => [xsd], DEFAULT_OPTIONS);
    const [schema, [error]] = withReports((handler) => {
      if (malformed) return 0;
      const context = c.xmlSchemaNewDocParserCtxt(document);
      c.xmlSchemaSetParserStructuredErrors(context, handler, 0);
      const parsed = withSchemaFiles(files, () => c.xmlSchemaParse(context));
      c.xmlSchemaFreeParserCtxt(context);
      return parsed;
    });
    if (schema) owned.document = document;
    else {
      c.xmlFreeDoc(document);
      refusal = (malformed ?? error)?.message ?? "it gives no reason.";
    }
    return schema;
  };
  const allocation = keep(COMPILED_BYTES.each + sourceBytes * COMPILED_BYTES.perSourceByte, parse, freeWith(owned));
  return refusal ?? allocation;
}

/** This is outside `compile`, because a closure made in there would keep the schema's files in memory. */
const freeWith = (owned: { document: number }) => (schema: number) => {
  heap.c.xmlSchemaFree(schema);
  heap.c.xmlFreeDoc(owned.document);
};

/** Small XML is serialised once and kept. Large XML is serialised on every pass, so it is never whole in memory. */
function chunksOf(xml: () => Iterable<string>): Chunks {
  const chunks: Uint8Array[] = [];
  for (const chunk of utf8Slices(xml())) {
    if (chunk.length >= SLICE_LENGTH) return () => utf8Slices(xml());
    chunks.push(chunk);
  }
  return () => chunks;
}

/** A schema that libxml2 compiles on first use, and again whenever it has been freed to make room for others. */
export class CompiledSchema {
  /** The compiled schema, or a string that says why libxml2 refuses it. */
  #compiled?: Allocation | string;

  constructor(readonly source: () => SchemaSource) {}

  /** Compiles the schema if needed, and returns its pointer. Returns 0 if libxml2 refuses the schema. */
  #pointer(): number {
    if (typeof this.#compiled !== "string") this.#compiled = reuse(this.#compiled) ?? compile(this.source());
    return typeof this.#compiled === "string" ? 0 : this.#compiled.pointer;
  }

  /** Why the schema cannot be used, if it cannot. */
  get refusal(): string | undefined {
    try {
      if (this.#compiled === undefined) withHeap("Compiling it", () => this.#pointer());
    } catch (error) {
      if (!(error instanceof TooLargeError)) throw error;
      this.#compiled = error.message;
    }
    return typeof this.#compiled === "string" ? this.#compiled : undefined;
  }

  /**
   * Validates XML, which is given in pieces, and returns the first problems. Throws a `TooLargeError` if the XML and
   * the schema do not fit in libxml2's memory together.
   */
  problems(xml: () => Iterable<string>): Problem[] {
    if (this.refusal !== undefined) return [];
    const chunks = chunksOf(xml);
    return withHeap("Validating the XML", () => {
      const { c } = heap;
      const schema = this.#pointer();
      const { pointer: document, error } = parseInHeap(chunks);
      const [status, reports] = withReports((handler) => {
        if (error) return 0;
        const context = c.xmlSchemaNewValidCtxt(schema);
        c.xmlSchemaSetValidStructuredErrors(context, handler, 0);
        const result = c.xmlSchemaValidateDoc(context, document);
        c.xmlSchemaFreeValidCtxt(context);
        return result;
      });
      c.xmlFreeDoc(document);
      if (error) return [{ message: error.message }];
      if (status === 0) return [];
      if (reports.length === 0) return [{ message: "libxml2 refuses the XML, and gives no reason." }];
      return reports.map(({ message, location }) => ({ message, location }));
    });
  }

  /** Frees the compiled schema. It is compiled again if it is used later. */
  release(): void {
    if (typeof this.#compiled !== "string") release(this.#compiled);
  }
}
