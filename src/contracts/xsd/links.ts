import type { XmlElement } from "../../xml/tree.ts";
import { namesOwnAddress } from "../samples/believable.ts";
import { holdersIn, type Leaves, setText, textIn } from "./leaves.ts";
import type { Simple } from "./schema.ts";
import { familyOf, refusal } from "./values.ts";
import type { WriteOptions } from "./writer.ts";

/**
 * Sets sampled address fields to the mock's own URL, and gives sampled attachment references a `cid:`. It also reports
 * every reference to an attachment, sampled or not, to `onReference`.
 */
export function link(root: XmlElement, { notes }: Leaves, { ownAddress, onReference }: WriteOptions): void {
  if (notes.size === 0 || !(ownAddress || onReference)) return;
  let sampled = 0;
  for (const holder of holdersIn(root)) {
    const leaf = notes.get(holder);
    if (!leaf) continue;
    const { simple, name, path, isAdjustable } = leaf;
    if (simple.isSwaRef || leaf.isInclude) {
      if (isAdjustable && onReference) setText(holder, `cid:${root.name.replace(/\W/g, "_")}-${++sampled}@example.com`);
      const id = /^\s*cid:(.*?)\s*$/is.exec(textIn(holder))?.[1];
      const kind = leaf.isInclude ? "xop" : "swaRef";
      if (id !== undefined) onReference?.({ id, kind, field: path, isSampled: isAdjustable });
    } else if (
      isAdjustable &&
      ownAddress &&
      holdsAddress(simple) &&
      namesOwnAddress(name, simple.builtin === "anyURI")
    ) {
      const address = ownAddress();
      if (!refusal(simple, address)) setText(holder, address);
    }
  }
}

const holdsAddress = (simple: Simple) => familyOf(simple) === "text" || simple.builtin === "anyURI";
