import type { XmlDocument } from "./document.ts";

const MOST_STEPS = 5_000_000;
/** Bytes read or nodes compared: a few seconds' work. */
const MOST_HIDDEN_WORK = 3_000_000_000;

const OUTWARD = /^(\.\.|parent|ancestor.*|following.*|preceding.*)$/;

/**
 * libxml2's step limit misses two kinds of work: one step can read the whole document's text, and each node that
 * overlapping steps find is compared with all found before. An expression that can do either gets fewer steps.
 */
export class XPathCost {
  #predicates = 0;
  /** The deepest predicate that reads outside its own node. */
  #rereadingDepth = 0;
  #descents = 0;
  #descendsTwice = false;
  #stepsOutward = false;

  add(token: string, isOperand: boolean): void {
    this.#predicates += Number(token === "[") - Number(token === "]");
    const isOutward = isOperand && OUTWARD.test(token);
    if (isOutward || (isOperand && token[0] === "/"))
      this.#rereadingDepth = Math.max(this.#rereadingDepth, this.#predicates);
    this.#stepsOutward ||= isOutward && !/^(\.\.|parent)$/.test(token);
    if (token === "," || (!isOperand && /^(and|or)$/.test(token))) this.#descents = 0;
    if (token === "//" || token.startsWith("descendant")) this.#descendsTwice ||= ++this.#descents > 1;
  }

  stepLimit(document: XmlDocument): number {
    if (this.#rereadingDepth === 0 && !this.#descendsTwice && !this.#stepsOutward) return MOST_STEPS;
    const [nodes, bytes] = [document.root.size, document.sizeBytes];
    const mayReadTooMuch = this.#rereadingDepth > 1 || (this.#rereadingDepth === 1 && nodes * bytes > MOST_HIDDEN_WORK);
    const mayCompareTooMuch = this.#stepsOutward || (this.#descendsTwice && nodes * nodes > MOST_HIDDEN_WORK);
    return Math.min(MOST_STEPS, MOST_HIDDEN_WORK / (mayReadTooMuch ? bytes : mayCompareTooMuch ? nodes : 1));
  }
}
