import type { XmlDocument } from "./document.ts";

const MOST_STEPS = 5_000_000;
/** The limit on work that libxml2 does not count, in bytes read or nodes compared. It amounts to a few seconds. */
const MOST_HIDDEN_WORK = 3_000_000_000;

const OUTWARD = /^(\.\.|parent|ancestor.*|following.*|preceding.*)$/;

/**
 * Chooses the step limit for an XPath from its tokens. libxml2's step count misses two kinds of work. First, a single
 * step can read all the text in the document. Second, when steps overlap, as in `//a//b`, each node found is compared
 * with all the nodes found before. An expression that can do either gets a lower limit.
 */
export class XPathCost {
  #predicates = 0;
  /** The nesting depth of the deepest predicate that reads outside its context node, as `[//a]` and `[../a]` do. */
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
