import { FileError } from "../../core/errors.ts";
import { isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { decodeSegment } from "../../core/text.ts";
import type { Files } from "../../files/paths.ts";
import { resolveLocation } from "../../files/paths.ts";
import { lineOfPath, readDataFile } from "../../files/yaml.ts";

/** A value with its place, against which its `$ref`s resolve and its mistakes are reported. */
export class Node {
  constructor(
    readonly documents: Documents,
    readonly file: string,
    readonly path: readonly string[],
    readonly value: Json | undefined,
  ) {}

  get object(): JsonObject {
    return isObject(this.value) ? this.value : {};
  }

  at(key: string): Node {
    const value = Array.isArray(this.value) ? this.value[Number(key)] : own(this.object, key);
    return new Node(this.documents, this.file, [...this.path, key], value);
  }

  text(key: string): string | undefined {
    const value = own(this.object, key);
    return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
  }

  get entries(): [string, Node][] {
    return Object.keys(Array.isArray(this.value) ? this.value : this.object).map((key) => [key, this.at(key)]);
  }

  get items(): Node[] {
    return this.entries.map(([, node]) => node);
  }

  fail(reason: string): never {
    throw new FileError(
      this.file,
      lineOfPath(this.documents.files.get(this.file) ?? new Uint8Array(), this.path),
      reason,
    );
  }

  /** What a reference written here points to. */
  target(reference: string): Node {
    const [location = "", fragment = ""] = reference.split("#");
    const { files, imports } = this.documents;
    const file = location ? resolveLocation(files, imports, this.file, location) : this.file;
    if (file === undefined)
      return this.at("$ref").fail(
        `The file "${location}" is missing. Add it, or map it under "imports" in service.yaml.`,
      );
    const keys = fragment.split("/").map((key) => decodeSegment(key).replaceAll("~1", "/").replaceAll("~0", "~"));
    const root = this.documents.root(file);
    const found = keys[0]
      ? root.#anchored(keys[0])
      : keys.slice(1).reduce((node, key) => (node.at(key).value === undefined ? node.resolved : node).at(key), root);
    return found?.value === undefined ? this.at("$ref").fail(`The reference "${reference}" points to nothing.`) : found;
  }

  #anchored(anchor: string): Node | undefined {
    if (this.text("$anchor") === anchor) return this;
    for (const item of this.items) {
      const found = item.#anchored(anchor);
      if (found) return found;
    }
    return undefined;
  }

  /** The value at the end of its chain of `$ref`s. */
  get resolved(): Node {
    let node: Node = this;
    for (let reference = node.text("$ref"), hops = 0; reference !== undefined; reference = node.text("$ref")) {
      if (++hops > 50 || ++this.documents.depth > 100) this.fail(`The reference "${reference}" leads back to itself.`);
      try {
        node = node.target(reference);
      } finally {
        this.documents.depth--;
      }
    }
    return node;
  }
}

/** The files of one contract, each read when a `$ref` first reaches it. */
export class Documents {
  readonly read = new Map<string, Json>();
  /** How many references are being resolved within each other. */
  depth = 0;

  constructor(
    readonly files: Files,
    readonly imports: Record<string, string>,
  ) {}

  root(file: string): Node {
    if (!this.read.has(file)) this.read.set(file, readDataFile(file, this.files.get(file) ?? new Uint8Array()));
    return new Node(this, file, [], this.read.get(file));
  }
}
