import { elementText } from "../../calls/element-text.ts";
import { sectionOf } from "../../calls/envelope.ts";
import { isJsonType } from "../../calls/media-type.ts";
import { inField, unlessMalformed } from "../../core/errors.ts";
import { asText, isObject, type Json, parseJson } from "../../core/json.ts";
import { compileRegex } from "../../core/regex.ts";
import type { Condition } from "../../inputs/rule.ts";
import type { Facts } from "../../protocols/facts.ts";
import type { Difference } from "../../protocols/miss.ts";
import { type Selected, valueOfSelected } from "../../protocols/selectors.ts";
import { parseMessage } from "../../xml/document.ts";
import { childElements, type XmlElement } from "../../xml/tree.ts";
import { SelectedNode } from "../../xml/xpath.ts";
import { type CompareOptions, equal, foldText, inFormOf, jsonDifference, order } from "./compare.ts";
import { xmlDifference } from "./compare-xml.ts";

/** Returns true if the selected value passes. Otherwise it returns false, or where the value differs. */
export type SelectionTest = (selected: Selected, facts: Facts) => boolean | Difference;

function contains(given: Json, wanted: Json, options: CompareOptions): boolean {
  const value = inFormOf(wanted, given);
  const loosely = { ...options, allowExtra: true };
  if (Array.isArray(value)) return [wanted].flat().every((each) => value.some((item) => equal(each, item, loosely)));
  if (isObject(value) && isObject(wanted)) return equal(wanted, value, loosely);
  return value !== null && foldText(asText(value), options).includes(foldText(asText(wanted), options));
}

function xmlTest(condition: Condition, expected: XmlElement): SelectionTest {
  const elementOf = (selected: Selected, { view }: Facts) => {
    if (selected instanceof SelectedNode && selected.isElement) return selected.toTree();
    return unlessMalformed(
      () => (condition.body ? view.tree : parseMessage(asText(valueOfSelected(selected)))),
      undefined,
    );
  };
  return (selected, facts) => {
    const element = elementOf(selected, facts);
    if (!element) return { at: "it", says: "is not XML" };
    // If the expected XML is not a whole envelope, it is compared with the first element in the envelope's Body.
    const body = expected.name === "Envelope" ? undefined : sectionOf(element, "Body");
    return xmlDifference(expected, (body && childElements(body)[0]) ?? element, condition) ?? true;
  };
}

function jsonTest(condition: Condition, given: Json): SelectionTest {
  const expected = typeof given === "string" && /^\s*[[{]/.test(given) ? parseJson(given) : given;
  return (selected, facts) => {
    const value = condition.body ? facts.wholeData : valueOfSelected(selected);
    const actual =
      typeof value === "string" && typeof expected === "object"
        ? unlessMalformed(() => parseJson(value), value)
        : value;
    // Only a JSON body distinguishes the number 1 from the text "1".
    const exactTypes = isJsonType(facts.view.mediaType.type);
    return jsonDifference(expected, actual, { ...condition, exactTypes }) ?? true;
  };
}

/** A condition's tests, besides `exists`. */
export function compileTests(condition: Condition): SelectionTest[] {
  const { equals, contains: part, matches, gt, lt, equalsXml, equalsJson } = condition;
  const tests: SelectionTest[] = [];
  const onValue = (passes: (value: Json) => boolean) => tests.push((selected) => passes(valueOfSelected(selected)));
  if (equals !== undefined) onValue((value) => equal(equals, value, condition));
  if (part !== undefined) onValue((value) => contains(value, part, condition));
  if (gt !== undefined) onValue((value) => order(elementText(value), gt, condition) > 0);
  if (lt !== undefined) onValue((value) => order(elementText(value), lt, condition) < 0);
  if (matches !== undefined) {
    const regex = inField("matches", () => compileRegex(matches, condition.ignoreCase));
    const fits = (text: Json) => text !== null && regex.test(foldText(asText(text), { trim: condition.trim }));
    onValue((value) => fits(elementText(value)));
  }
  if (equalsXml !== undefined)
    tests.push(
      xmlTest(
        condition,
        inField("equalsXml", () => parseMessage(equalsXml)),
      ),
    );
  if (equalsJson !== undefined) tests.push(inField("equalsJson", () => jsonTest(condition, equalsJson)));
  return tests;
}
