import { InputError } from "../../core/errors.ts";
import { ABSENT, type Json } from "../../core/json.ts";
import type { SoapVersion } from "../../xml/namespaces.ts";
import type { XmlElement } from "../../xml/tree.ts";
import type { Leaves } from "./leaves.ts";
import type { Element } from "./model.ts";
import type { ContentModel, Schema } from "./schema.ts";
import type { TreeBuilder } from "./tree-builder.ts";

export interface WriteOptions {
  /** Write what the data gives and nothing else. */
  exact?: boolean;
  /** Sample no optional element that describes an error, since clients take its presence for a failure. */
  isSuccess?: boolean;
  /** Use SOAP encoding: every element states its type, and arrays their size. */
  encoding?: SoapVersion;
  /** The data of a message that stands in for the sample, such as a reply file's. What it leaves out stays out. */
  base?: Json;
  /** The other elements of the base's Body, to which it may refer. */
  referable?: XmlElement[];
  /** Gives the mock's endpoint, for a sampled field that names the service's own address. Asked only where one does. */
  ownAddress?(): string;
  /** Told, once the element is written, of each attachment that it refers to by `cid:`. `field` is for errors. */
  onReference?(reference: { id: string; kind: "xop" | "swaRef"; field: string; isSampled: boolean }): void;
}

/** No finite, valid sample exists along this branch. It is thrown often, so it is made once. */
export const DEAD_END = new Error("dead end");
export const TOO_LARGE = new Error("too large");

/** The element being written. */
export interface ElementPosition {
  node: XmlElement;
  /** Its field in the data, for errors. */
  path: string;
  depth: number;
  /** Whether fields that the data leaves out are sampled. */
  fills: boolean;
  /** Set while an element that came out hollow is sampled again: with its plain fields, or with its first of any kind. */
  filling?: "plain" | "first";
}

/** What `data` and the base have for one element or value. With neither, it is sampled. */
export interface ElementInput {
  value?: Json;
  base?: Json;
}

export const isEmptyList = (value: Json | undefined): boolean =>
  Array.isArray(value) && value.length === 0 && value !== ABSENT;

export function fail(path: string, value: Json | undefined, message: string): never {
  throw new InputError(message, { field: path || undefined, value });
}

export const join = (path: string, name: string) => (path ? `${path}.${name}` : name);

/** What the walks of a content model and of an array need from the writer of elements. */
export interface Writer {
  readonly schema: Schema;
  readonly options: WriteOptions;
  readonly tree: TreeBuilder;
  readonly leaves: Leaves;
  /** Sampled elements whose type has children, of which none could be written. */
  readonly hollow: Set<XmlElement>;
  /** The types of the elements that enclose the one being written. */
  readonly ancestors: ContentModel[];
  readonly optionalDepth: number;
  write(element: Element, given: ElementInput, path: string, depth: number): XmlElement;
  mayBeNil(element: Element): boolean;
  /** Runs `write`. Where it is a sample that meets a dead end, undoes what it added to `node` and returns false. */
  attempt(node: XmlElement, isSample: boolean, write: () => void): boolean;
  /** Counts a sampled element or group, and throws `TOO_LARGE` past the limit. */
  countSampled(weight: number): void;
}
