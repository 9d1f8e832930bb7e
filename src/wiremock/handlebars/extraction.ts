import { toUtf8 } from "../../core/bytes.ts";
import { InputError, unlessMalformed } from "../../core/errors.ts";
import { type Json, withinValueLimit } from "../../core/json.ts";
import { halves } from "../../protocols/rest/codec/read-styles.ts";
import { XmlDocument } from "../../xml/document.ts";
import { qualifiedName } from "../../xml/tree.ts";
import { SelectedNode, XPath } from "../../xml/xpath.ts";
import { readForTemplate } from "../jayway/path.ts";
import { parsePath } from "../jayway/syntax.ts";
import { JavaRegex } from "../regex/java-regex.ts";
import { byName } from "./request-model.ts";
import { urlDecode } from "./text.ts";
import {
  type Helper,
  type HelperCall,
  HelperError,
  isNothing,
  listOrSingle,
  Printed,
  printingAsJson,
  printValue,
  readJson,
  withJsonLists,
  writeJson,
} from "./values.ts";
import { indentedXml } from "./xml-layout.ts";

function fail(message: string): never {
  throw new HelperError(message);
}

function jsonOf(text: string, { once }: HelperCall): Json {
  const json = once("json", text, () => unlessMalformed(() => withJsonLists(readJson(text)), undefined));
  // WireMock's lenient parser reads bare text as a string.
  return json !== undefined ? json : /^\s*[[{]/.test(text) ? fail(`${text} is not valid JSON`) : text;
}

const jsonPath: Helper = (use) => {
  const { args, hash, text, once, spend } = use;
  if (isNothing(args[0])) return "";
  if (args.length < 2) fail("The JSONPath cannot be empty");
  const json = typeof args[0] === "string" ? jsonOf(args[0], use) : (args[0] as Json);
  const path = once("path", text(1), () => parsePath(text(1)));
  return printingAsJson(readForTemplate(path, json, spend) ?? hash.default ?? "");
};

const parseJson: Helper = (use) => {
  const { args, block, text, option, assign } = use;
  const source = (block ? block.render() : text(0)).trim() || option("default");
  const value = source ? readJson(source) : {};
  const nameAt = block ? 0 : 1;
  return args.length > nameAt ? assign(text(nameAt), value) : value;
};

function printedNode(node: SelectedNode | string | number | boolean): Printed {
  if (!(node instanceof SelectedNode)) return new Printed(String(node), { text: String(node) });
  if (!node.isElement) return new Printed(node.stringValue, { text: node.stringValue });
  const tree = node.toTree();
  const attributes = Object.fromEntries(tree.attributes.map((item) => [qualifiedName(item), item.value]));
  return new Printed(indentedXml(tree), { name: qualifiedName(tree), text: node.stringValue, attributes });
}

/** The steps that one XPath evaluation adds to the template's count. The evaluation also has its own step limit. */
const XPATH_STEPS = 500;

const xPathBelow =
  (prefix: string): Helper =>
  ({ args, text, once, spend }) => {
    if (isNothing(args[0])) return "";
    if (args.length < 2) fail("The XPath expression cannot be empty");
    const [xml, source] = [typeof args[0] === "string" ? args[0] : text(0), prefix + text(1)];
    const path = once("xpath", source, () => unlessMalformed(() => new XPath(source), undefined));
    const document = once("xml", xml, () => unlessMalformed(() => XmlDocument.parse(toUtf8(xml), "utf-8"), undefined));
    if (!document) fail(`${xml} is not valid XML`);
    if (!path) fail(`${source} is not a valid XPath expression`);
    spend(XPATH_STEPS);
    const nodes = path.evaluate(document).map((node) => {
      const printed = printedNode(node);
      printValue(printed, spend);
      return printed;
    });
    return listOrSingle(nodes);
  };

const formData: Helper = ({ args, text, option, assign }) => {
  const decode = option("urlDecode") === "true" ? urlDecode : String;
  const pairs = withinValueLimit(text(0), "&")
    .split("&")
    .filter((pair) => pair.includes("="))
    .map((pair) => halves(pair).map((half) => half.trim()) as [string, string]);
  const form = byName(pairs.map(([name, value]) => [name, decode(value)]));
  return args.length > 1 ? assign(text(1), form) : form;
};

const regexExtract: Helper = ({ args, hash, text, assign, once, spend }) => {
  if (args.length < 2) throw new InputError("Give a text and a regular expression.");
  const regex = once("regex", text(1), () => new JavaRegex(text(1)));
  const groups: unknown[] = [];
  spend(text(0).length / 4);
  for (const [whole, ...found] of regex.findAll(text(0))) {
    if (args.length === 2) return whole;
    spend(10);
    groups.push(...found);
  }
  if (groups.length > 0) return assign(text(2), listOrSingle(groups));
  return hash.default ?? fail(`Nothing matched ${text(1)}`);
};

/** The helpers that read values out of JSON, XML, forms and text. */
export const EXTRACTION: Record<string, Helper> = {
  jsonPath,
  parseJson,
  toJson: ({ args: [value], spend }) => (isNothing(value) ? "" : writeJson(value, spend, "")),
  xPath: xPathBelow(""),
  soapXPath: xPathBelow("/Envelope/Body"),
  formData,
  regexExtract,
};
