// The matchers `matchesJsonPath` and `matchesXPath`. Each may have an inner matcher that tests the selected values.
import { SelectedNode, XPath } from "../../xml/xpath.ts";
import { printValue, writeJson } from "../handlebars/values.ts";
import { indentedXml } from "../handlebars/xml-layout.ts";
import { compileJayway } from "../jayway/path.ts";
import { isMap, membersOf } from "../jayway/tree.ts";
import { stepCounter } from "../steps.ts";
import { Value, type ValueTest } from "./value.ts";

export interface InnerTest {
  /** The inner matcher's name. WireMock treats the selected values differently for `absent` and `equalToJson`. */
  kind: string;
  test: ValueTest;
}

export function matchesJsonPath(path: string, inner?: InnerTest): ValueTest {
  const select = compileJayway(path);
  return (value) => {
    const json = value?.json;
    // Jayway reads plain text as a JSON string, in which a path finds nothing. So `absent` matches plain text.
    if (json === undefined) return inner?.kind === "absent" && !/^\s*[[{<]/.test(value?.text ?? "");
    const found = select(json) ?? null;
    if (!inner) return isMap(found) || Array.isArray(found) ? membersOf(found).length > 0 : found !== null;
    const spend = stepCounter(`The JSONPath "${path}"`);
    if (isMap(found) || (Array.isArray(found) && inner.kind === "equalToJson"))
      return inner.test(new Value(writeJson(found, spend, "")));
    const items = Array.isArray(found) ? found : [found];
    const texts = items.flatMap((item) =>
      item === null ? [] : Array.isArray(item) ? writeJson(item, spend) : printValue(item, spend),
    );
    return texts.length === 0 ? inner.kind === "absent" : texts.some((text) => inner.test(new Value(text)));
  };
}

export function matchesXPath(
  path: string,
  namespaces: Record<string, string>,
  inner: InnerTest | undefined,
  notes: string[],
): ValueTest {
  // If the stub declares any prefix, WireMock matches names by namespace, as standard XPath does.
  const xpath = new XPath(path, namespaces, { keepsNames: Object.keys(namespaces).length > 0 });
  const undeclared = xpath.prefixes.find((prefix) => prefix !== "xml" && !Object.hasOwn(namespaces, prefix));
  if (undeclared !== undefined) {
    notes.push(`The XPath "${path}" never matches, here as in WireMock: "${undeclared}" is not in xPathNamespaces.`);
    return () => false;
  }
  const textOf = (node: ReturnType<XPath["evaluate"]>[number]) =>
    node instanceof SelectedNode ? (node.isElement ? indentedXml(node.toTree()) : node.stringValue) : String(node);
  return (value) => {
    if (!inner) return value?.withDocument((document) => xpath.evaluate(document).length > 0) ?? false;
    const texts = value?.withDocument((document) => xpath.evaluate(document).map(textOf)) ?? [];
    return texts.some((text) => inner.test(new Value(text)));
  };
}
