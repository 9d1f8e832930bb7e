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
  /** Leave optional elements that describe an error out of the sample, since clients take them as a failure. */
  isSuccess?: boolean;
  /** Use SOAP encoding, in which every element states its type and every array states its size. */
  encoding?: SoapVersion;
  /**
   * The data of a message to start from instead of the sample, such as a reply file. Fields that it lacks are not
   * sampled. `base.ts` has the details.
   */
  base?: Json;
  /** The other elements in the base's SOAP Body, which the base may refer to with `href`. */
  referable?: XmlElement[];
  /** Returns the mock's endpoint. It is called only if a sampled field holds the service's own address. */
  ownAddress?(): string;
  /** Called after the element is written, for each attachment that it refers to by `cid:`. `field` is for errors. */
  onReference?(reference: { id: string; kind: "xop" | "swaRef"; field: string; isSampled: boolean }): void;
}

/** Thrown when a branch of the schema has no finite, valid sample. That is frequent, so one instance is reused. */
export const DEAD_END = new Error("dead end");
export const TOO_LARGE = new Error("too large");

/** The element being written. */
export interface ElementPosition {
  node: XmlElement;
  /** The element's path in `data`, for errors. */
  path: string;
  depth: number;
  /** Whether fields that the data leaves out are sampled. */
  fills: boolean;
  /**
   * Set while an element that came out empty is sampled again. "plain" adds its fields that have no child elements, and
   * "first" adds its first field of any type.
   */
  filling?: "plain" | "first";
}

/** The input for one element or value, from `data` and from the base. If both are missing, a sample is written. */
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

/** The part of `ElementWriter` that the functions which write terms, arrays and text depend on. */
export interface Writer {
  readonly schema: Schema;
  readonly options: WriteOptions;
  readonly tree: TreeBuilder;
  readonly leaves: Leaves;
  /** Sampled elements that came out empty, although their type declares children. */
  readonly emptyElements: Set<XmlElement>;
  /** The types of the elements that enclose the one being written. */
  readonly ancestors: ContentModel[];
  readonly optionalDepth: number;
  write(element: Element, given: ElementInput, path: string, depth: number): XmlElement;
  mayBeNil(element: Element): boolean;
  /**
   * Runs `write`, and returns whether it succeeded. If `isSample` is set and `write` throws `DEAD_END`, whatever it
   * added to `node` is removed.
   */
  attempt(node: XmlElement, isSample: boolean, write: () => void): boolean;
  /** Counts a sampled element or group, and throws `TOO_LARGE` past the limit. */
  countSampled(weight: number): void;
}
