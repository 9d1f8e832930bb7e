import { concat, toUtf8 } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import { parseInHeap } from "./document.ts";
import { heap, withHeap } from "./heap.ts";
import type { XmlElement } from "./tree.ts";
import { writeElement } from "./write.ts";

const EXCLUSIVE_1_0 = 1;

let written: Uint8Array[] = [];

function onWrite(_context: number, start: number, length: number): number {
  written.push(heap.bytes.slice(start, start + length));
  return length;
}

/**
 * Writes an element in Exclusive XML Canonicalization, without comments. That form does not depend on the element's
 * ancestors, so the element is canonicalised as a document of its own.
 */
export function canonicalXml(element: XmlElement): Uint8Array {
  const text = [toUtf8(writeElement(element).xml)];
  return withHeap("Canonicalising the XML", () => {
    const { c } = heap;
    const { pointer } = parseInHeap(() => text);
    written = [];
    const output = c.xmlOutputBufferCreateIO(heap.pointerTo(onWrite, "iiii"), 0, 0, 0);
    const length = c.xmlC14NExecute(pointer, 0, 0, EXCLUSIVE_1_0, 0, 0, output);
    c.xmlOutputBufferClose(output);
    c.xmlFreeDoc(pointer);
    const bytes = concat(written.splice(0));
    if (length >= 0) return bytes;
    throw new InputError(`<${element.name}> has no canonical form. Each of its namespaces must be an absolute URI.`);
  });
}
