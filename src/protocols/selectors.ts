import { JsonPath } from "../calls/jsonpath.ts";
import { inField, unlessMalformed } from "../core/errors.ts";
import { isObject, type Json, own } from "../core/json.ts";
import { decodeSegment } from "../core/text.ts";
import type { Condition } from "../inputs/rule.ts";
import { SelectedNode, XPath } from "../xml/xpath.ts";
import type { Facts } from "./facts.ts";

export type Selected = Json | SelectedNode;
export type Selector = (facts: Facts) => Selected[];

export const valueOfSelected = (selected: Selected): Json =>
  selected instanceof SelectedNode ? selected.stringValue : selected;

const present = (value: Json | undefined): Json[] => (value === undefined ? [] : [value]);

/**
 * The values of the parameter `name`. If no parameter has exactly that name, it is looked up in the nested data: `tag`
 * selects `{color: "red"}` from `tag.color=red`.
 */
function parameter(given: URLSearchParams, name: string, records: () => Json): Json[] {
  if (given.has(name)) return given.getAll(name);
  const step = (holder: Json | undefined, key: string) => (isObject(holder) ? own(holder, key) : undefined);
  return present(name.split(".").reduce(step, records()));
}

/**
 * Selects nothing if the body is not XML. Throws if the body is past a limit or in an unknown encoding, so that such a
 * body is not taken for a mismatch.
 */
export function selectXPath(xpath: XPath, { view }: Facts): Selected[] {
  const document = unlessMalformed(() => view.document, undefined);
  return document ? xpath.evaluate(document) : [];
}

export function compileSelector(condition: Condition): Selector {
  const { xpath, jsonpath, header, query, path, form, variable } = condition;
  if (xpath !== undefined) {
    const compiled = inField("xpath", () => new XPath(xpath, condition.namespaces));
    return (facts) => selectXPath(compiled, facts);
  }
  if (jsonpath !== undefined) {
    const compiled = inField("jsonpath", () => new JsonPath(jsonpath));
    return (facts) => compiled.select(facts.wholeData);
  }
  if (header !== undefined) return ({ wholeHead }) => present(own(wholeHead.headers, header.toLowerCase()));
  if (query !== undefined) return (facts) => parameter(facts.view.query, query, () => facts.wholeRecords("query"));
  if (form !== undefined)
    return (facts) => unlessMalformed(() => parameter(facts.view.form, form, () => facts.wholeRecords("form")), []);
  if (path === true) return ({ wholeHead }) => [decodeSegment(wholeHead.resource) || "/"];
  if (path !== undefined) return (facts) => present(own(facts.wholeHead && facts.path, path));
  if (variable !== undefined) return ({ variables }) => present(own(variables, variable));
  return ({ view }) => unlessMalformed(() => (view.content.body.length > 0 ? [view.text] : []), []);
}
