import { FileError, InputError, orElse } from "../../core/errors.ts";
import { isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { isLongNumber } from "../../core/long-number.ts";
import { decodeSegment, decodeText } from "../../core/text.ts";
import type { Files } from "../../files/paths.ts";
import { folderOf, resolveLocation } from "../../files/paths.ts";
import { readDataFile } from "../../files/yaml.ts";
import { FaultError, Warnings } from "./faults.ts";

/** A value in a contract, with its file and path. These are used to resolve its `$ref`s and to report its mistakes. */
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
    return typeof value === "string" || typeof value === "number" || isLongNumber(value) ? String(value) : undefined;
  }

  get entries(): [string, Node][] {
    return Object.keys(Array.isArray(this.value) ? this.value : this.object).map((key) => [key, this.at(key)]);
  }

  get items(): Node[] {
    return this.entries.map(([, node]) => node);
  }

  fail(reason: string): never {
    throw new FaultError({ file: this.file, path: this.path, reason });
  }

  /** Reports a mistake here, and lets the contract load. */
  warn(reason: string): void {
    this.documents.warnings.add({ file: this.file, path: this.path, reason });
  }

  /** Returns the result of `read`. If `read` throws an `InputError`, it records a warning and returns `fallback`. */
  attempt<T, Fallback>(read: () => T, fallback: Fallback): T | Fallback {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (error instanceof FaultError) this.documents.warnings.add(error.fault);
      else this.warn(error.message);
      return fallback;
    }
  }

  /** The path of the file that `location` refers to. If the file is missing, it fails at this node's field `key`. */
  fileAt(location: string, key: string): string {
    return (
      this.documents.find(this.file, location) ??
      this.at(key).fail(`The file "${location}" is missing. Add it, or map it under "imports" in service.yaml.`)
    );
  }

  /** The node that a reference in this node points to. Fails if there is no such node. */
  target(reference: string): Node {
    const [location = "", fragment = ""] = reference.split("#");
    const root = this.documents.root(location ? this.fileAt(location, "$ref") : this.file);
    const keys = fragment.split("/").map((key) => decodeSegment(key).replaceAll("~1", "/").replaceAll("~0", "~"));
    const found = keys[0]
      ? this.documents.anchor(root, keys[0])
      : keys.slice(1).reduce((node, key) => (node.at(key).value === undefined ? node.#end() : node).at(key), root);
    return found?.value === undefined ? this.at("$ref").fail(`The reference "${reference}" points to nothing.`) : found;
  }

  #end(): Node {
    let node: Node = this;
    for (let reference = node.text("$ref"), hops = 0; reference !== undefined; reference = node.text("$ref")) {
      if (++hops > 50 || this.documents.depth >= 100) this.fail(`The reference "${reference}" leads back to itself.`);
      this.documents.depth++;
      try {
        node = node.target(reference);
      } finally {
        this.documents.depth--;
      }
    }
    return node;
  }

  /** The node at the end of this node's chain of `$ref`s. A broken chain gives a warning and a node without a value. */
  get resolved(): Node {
    return this.attempt(() => this.#end(), undefined) ?? new Node(this.documents, this.file, this.path, undefined);
  }
}

function gatherAnchors(node: Node, anchors: Map<string, Node>): Map<string, Node> {
  const name = node.text("$anchor");
  if (name !== undefined && !anchors.has(name)) anchors.set(name, node);
  for (const item of node.items) gatherAnchors(item, anchors);
  return anchors;
}

/** The base URL for a file that declares no address of its own, so that relative addresses can be compared. */
const FOLDER_URL = "file:///";
const absolute = (location: string, base: string) =>
  URL.canParse(location, base) ? new URL(location, base).href : location;

/** The files of one contract, each read when a `$ref` first reaches it. */
export class Documents {
  /** The files that the contract is made of, its examples included. */
  readonly used = new Set<string>();
  readonly warnings = new Warnings();
  /** How many references are being resolved at the moment, each inside the previous one. */
  depth = 0;
  readonly #read = new Map<string, Json | FileError>();
  readonly #found = new Map<string, string | undefined>();
  readonly #anchors = new Map<string, Map<string, Node>>();
  #byAddress?: Map<string, string>;

  constructor(
    readonly files: Files,
    readonly imports: Record<string, string>,
  ) {}

  bytes(file: string): Uint8Array {
    this.used.add(file);
    return this.files.get(file) ?? new Uint8Array();
  }

  root(file: string): Node {
    try {
      if (!this.#read.has(file)) this.#read.set(file, readDataFile(file, this.bytes(file)));
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      this.#read.set(file, error);
    }
    const value = this.#read.get(file);
    if (value instanceof FileError) throw value;
    return new Node(this, file, [], value);
  }

  anchor(root: Node, name: string): Node | undefined {
    if (!this.#anchors.has(root.file)) this.#anchors.set(root.file, gatherAnchors(root, new Map()));
    return this.#anchors.get(root.file)?.get(name);
  }

  /** The path of the file that `location`, written in the file `from`, refers to. */
  find(from: string, location: string): string | undefined {
    const key = `${from}\n${location}`;
    if (!this.#found.has(key))
      this.#found.set(
        key,
        resolveLocation(this.files, this.imports, from, location) ?? this.#findByAddress(from, location),
      );
    return this.#found.get(key);
  }

  /** The address that a file gives itself with `$self`, or a schema's `$id`. */
  #addressOf(file: string): string {
    const root = orElse(() => this.root(file), undefined);
    return absolute(root?.text("$self") ?? root?.text("$id") ?? "", FOLDER_URL + file);
  }

  #findByAddress(from: string, location: string): string | undefined {
    this.#byAddress ??= new Map(
      [...this.files]
        .filter(([file, bytes]) => this.#read.has(file) || /\$(self|id)["']?\s*:/.test(decodeText(bytes)))
        .map(([file]) => [this.#addressOf(file), file]),
    );
    const base = this.#addressOf(from);
    const address = absolute(location, base);
    const folder = folderOf(base);
    const beside = address.startsWith(folder) ? address.slice(folder.length) : address;
    return this.#byAddress.get(address) ?? resolveLocation(this.files, this.imports, from, beside);
  }
}
