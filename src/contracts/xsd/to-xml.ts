import { type Json, withDigits } from "../../core/json.ts";
import type { XmlElement } from "../../xml/tree.ts";
import { baseFrom } from "./base.ts";
import { ElementWriter } from "./element-writer.ts";
import { satisfyIdentityConstraints } from "./identity.ts";
import { link } from "./links.ts";
import type { Element } from "./model.ts";
import type { Schema } from "./schema.ts";
import { NO_SCHEMA } from "./to-data.ts";
import { TreeBuilder } from "./tree-builder.ts";
import { DEAD_END, TOO_LARGE, type WriteOptions } from "./writer.ts";

/**
 * The depths down to which optional elements are sampled. Each is tried in turn, until the sample has at most
 * `SAMPLE_ELEMENTS` elements.
 */
const SAMPLE_DEPTHS = [8, 6, 5, 4, 3, 2, 1, 0];
const SAMPLE_ELEMENTS = 300;
const MOST_SAMPLED_ELEMENTS = 100_000;

const sampleDepths = new WeakMap<Element, number>();

/**
 * The depth down to which an element's optional descendants are sampled. The result is cached for the element, which
 * may be both a request and a reply, so it must not depend on `isSuccess`.
 */
function sampleDepth(schema: Schema, element: Element, { isSuccess, ...options }: WriteOptions): number {
  const fits = (depth: number) => {
    try {
      return Boolean(new ElementWriter(schema, options, depth, SAMPLE_ELEMENTS, true).write(element, {}, "", 0));
    } catch (error) {
      if (error === TOO_LARGE || error === DEAD_END) return false;
      throw error;
    }
  };
  const depth = sampleDepths.get(element) ?? SAMPLE_DEPTHS.find(fits) ?? 0;
  sampleDepths.set(element, depth);
  return depth;
}

/**
 * Writes an element. It starts from `options.base`, or from a sample if there is no base, and `data` overrides the
 * fields that it names. Throws an `InputError` for data that the schema does not allow.
 */
export function toXml(
  schema: Schema,
  element: Element,
  data: Json | undefined,
  options: WriteOptions = {},
): XmlElement {
  const depth = options.exact ? 0 : sampleDepth(schema, element, options);
  try {
    const writer = new ElementWriter(schema, options, depth, MOST_SAMPLED_ELEMENTS);
    const root = writer.write(element, { value: withDigits(data), base: options.base }, "", 0);
    satisfyIdentityConstraints(root, writer.leaves);
    link(root, writer.leaves, options);
    return root;
  } catch (error) {
    if (error !== TOO_LARGE && error !== DEAD_END) throw error;
    // The schema allows no sample of a reasonable size, so only the given data is written.
    return (data === undefined && options.base === undefined) || options.exact
      ? new TreeBuilder().element(element, "")
      : toXml(schema, element, data, { ...options, exact: true });
  }
}

/** Merges `data` into an element that no schema describes. `referable` are the possible targets of its multi-refs. */
export const mergedXml = (element: XmlElement, data: Json | undefined, referable?: XmlElement[]): XmlElement =>
  toXml(NO_SCHEMA, { namespace: element.namespace, name: element.name }, data, { base: baseFrom(element), referable });
