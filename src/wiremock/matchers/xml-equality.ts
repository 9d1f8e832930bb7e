// The matcher `equalToXml`. It follows XMLUnit, the library that WireMock uses for it. The comparison ignores prefixes,
// comments, white space around text, and the order of elements that have different names.
import { own } from "../../core/json.ts";
import { parseMessage } from "../../xml/document.ts";
import { XSI } from "../../xml/namespaces.ts";
import { childElements, keyOf, qualifiedName, textOf, type XmlAttribute, type XmlElement } from "../../xml/tree.ts";
import { readDate } from "../handlebars/date-format.ts";
import { JavaRegex } from "../regex/java-regex.ts";
import type { ValueTest } from "./value.ts";

export const COMPARISONS = [
  ...["ELEMENT_TAG_NAME", "NAMESPACE_URI", "TEXT_VALUE", "ATTR_VALUE", "ATTR_NAME_LOOKUP", "ELEMENT_NUM_ATTRIBUTES"],
  ...["CHILD_NODELIST_LENGTH", "CHILD_LOOKUP", "SCHEMA_LOCATION", "NO_NAMESPACE_SCHEMA_LOCATION", "NODE_TYPE"],
  ...["PROCESSING_INSTRUCTION_TARGET", "PROCESSING_INSTRUCTION_DATA", "XML_VERSION", "XML_STANDALONE", "XML_ENCODING"],
  ...["HAS_DOCTYPE_DECLARATION", "DOCTYPE_NAME", "DOCTYPE_PUBLIC_ID", "DOCTYPE_SYSTEM_ID", "NAMESPACE_PREFIX"],
  ...["ATTR_VALUE_EXPLICITLY_SPECIFIED", "CHILD_NODELIST_SEQUENCE"],
] as const;

interface Options {
  enablePlaceholders?: boolean;
  placeholderOpeningDelimiterRegex?: string;
  placeholderClosingDelimiterRegex?: string;
  exemptedComparisons?: string[];
  ignoreOrderOfSameNode?: boolean;
  namespaceAwareness?: "STRICT" | "NONE" | "LEGACY";
}

type TextTest = (actual: string | undefined) => boolean;

function compilePlaceholder(keyword: string, argument: string | undefined): TextTest | undefined {
  if (keyword === "ignore") return () => true;
  if (keyword === "isNumber") return (actual = "") => /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(actual);
  if (keyword === "isDateTime") {
    const formats = argument ? [argument] : ["yyyy-MM-dd", "M/d/yy"];
    return (actual = "") => formats.some((format) => readDate(actual, format) !== undefined);
  }
  if (keyword !== "matchesRegex" || argument === undefined) return undefined;
  const regex = new JavaRegex(argument.trim());
  return (actual) => actual !== undefined && regex.isFoundIn(actual.trim());
}

const LOCATIONS: Record<string, string> = {
  [`{${XSI}}schemaLocation`]: "SCHEMA_LOCATION",
  [`{${XSI}}noNamespaceSchemaLocation`]: "NO_NAMESPACE_SCHEMA_LOCATION",
};

class Comparison {
  readonly #placeholder?: JavaRegex;
  readonly #placeholders = new Map<string, TextTest | undefined>();

  constructor(readonly options: Options) {
    const { placeholderOpeningDelimiterRegex: open = "\\$\\{", placeholderClosingDelimiterRegex: close = "\\}" } =
      options;
    if (options.enablePlaceholders)
      this.#placeholder = new JavaRegex(`^\\s*(?:${open})\\s*xmlunit\\.(\\w+)(?:\\((.*)\\))?\\s*(?:${close})\\s*$`);
  }

  #isExempted(comparison: string): boolean {
    return this.options.exemptedComparisons?.includes(comparison) ?? false;
  }

  placeholderIn(text: string): TextTest | undefined {
    if (!this.#placeholder || !text.includes("xmlunit.")) return undefined;
    if (!this.#placeholders.has(text)) {
      const [[, keyword, argument] = []] = this.#placeholder.findAll(text);
      this.#placeholders.set(text, compilePlaceholder(keyword ?? "", argument ?? undefined));
    }
    return this.#placeholders.get(text);
  }

  #isSameText(expected: string, actual: string | undefined): boolean {
    return expected === actual || (this.placeholderIn(expected)?.(actual) ?? false);
  }

  #nameOf(named: XmlElement | XmlAttribute): string {
    const { namespaceAwareness = "STRICT" } = this.options;
    return namespaceAwareness === "STRICT" ? keyOf(named) : qualifiedName(named);
  }

  /**
   * `LEGACY` ignores an element's prefix, and compares the default namespace in scope if the expected element has one.
   * In `STRICT` mode, an expected element without a namespace matches an element in any namespace.
   */
  #hasSameNamespace(expected: XmlElement, actual: XmlElement): boolean {
    if (this.options.namespaceAwareness === "LEGACY")
      return !expected.scope[""] || expected.scope[""] === actual.scope[""];
    return expected.namespace === actual.namespace || !expected.namespace;
  }

  #attributesOf(element: XmlElement): Map<string, string> {
    // In `LEGACY` mode, `xsi:schemaLocation` and `xsi:noNamespaceSchemaLocation` are ordinary attributes.
    const locations = this.options.namespaceAwareness === "LEGACY" ? {} : LOCATIONS;
    const kept = element.attributes.filter((each) => !this.#isExempted(own(locations, keyOf(each)) ?? ""));
    const declared = this.options.namespaceAwareness === "NONE" ? Object.entries(element.scope) : [];
    return new Map([
      ...kept.map((each) => [this.#nameOf(each), each.value] as const),
      ...declared.map(([prefix, namespace]) => [`xmlns:${prefix}`, namespace] as const),
    ]);
  }

  #hasSameAttributes(expected: XmlElement, actual: XmlElement): boolean {
    const [wanted, given] = [this.#attributesOf(expected), this.#attributesOf(actual)];
    const isIgnored = (name: string) => !given.has(name) && this.placeholderIn(wanted.get(name) ?? "")?.(undefined);
    const names = [...wanted.keys()].filter((name) => !isIgnored(name));
    if (names.length !== given.size && !this.#isExempted("ELEMENT_NUM_ATTRIBUTES")) return false;
    return [...names, ...given.keys()].every((name) => {
      const [value, other] = [wanted.get(name), given.get(name)];
      if (value === undefined || other === undefined) return this.#isExempted("ATTR_NAME_LOOKUP");
      return this.#isSameText(value, other) || this.#isExempted("ATTR_VALUE");
    });
  }

  /** An element's non-blank texts, trimmed, and its child elements, sorted by name. */
  #childrenOf(element: XmlElement): [string[], XmlElement[]] {
    const texts: string[] = [""];
    for (const child of element.children) texts.push(typeof child === "string" ? texts.pop() + child : "");
    const sortKey = (child: XmlElement) => `${child.name} ${this.options.ignoreOrderOfSameNode ? textOf(child) : ""}`;
    const keyed = childElements(element).map((child) => ({ child, key: sortKey(child) }));
    keyed.sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key));
    return [texts.map((text) => text.trim()).filter(Boolean), keyed.map(({ child }) => child)];
  }

  isSame(expected: XmlElement, actual: XmlElement): boolean {
    const isSameName =
      this.options.namespaceAwareness === "NONE"
        ? qualifiedName(expected) === qualifiedName(actual) || this.#isExempted("ELEMENT_TAG_NAME")
        : (expected.name === actual.name || this.#isExempted("ELEMENT_TAG_NAME")) &&
          (this.#hasSameNamespace(expected, actual) || this.#isExempted("NAMESPACE_URI"));
    if (!isSameName || !this.#hasSameAttributes(expected, actual)) return false;
    const [[texts, elements], [givenTexts, givenElements]] = [this.#childrenOf(expected), this.#childrenOf(actual)];
    // The `ignore` placeholder also matches empty content, or a single child element.
    const isLone = elements.length === 0 && givenTexts.length === 0 && givenElements.length <= 1;
    if (isLone && this.placeholderIn(texts[0] ?? "")?.(undefined)) return true;
    const isSameCount = texts.length === givenTexts.length && elements.length === givenElements.length;
    if (!isSameCount && !(this.#isExempted("CHILD_NODELIST_LENGTH") && this.#isExempted("CHILD_LOOKUP"))) return false;
    return (
      (this.#isExempted("TEXT_VALUE") || givenTexts.every((text, at) => this.#isSameText(texts[at] ?? text, text))) &&
      givenElements.slice(0, elements.length).every((given, at) => this.isSame(elements[at] as XmlElement, given))
    );
  }
}

export function equalToXml(source: string, options: Options): ValueTest {
  const expected = parseMessage(source);
  const comparison = new Comparison(options);
  const checkPlaceholders = ({ attributes, children }: XmlElement): void => {
    for (const child of [...attributes.map(({ value }) => value), ...children])
      if (typeof child === "string") comparison.placeholderIn(child.trim());
      else checkPlaceholders(child);
  };
  checkPlaceholders(expected);
  return (value) => {
    const actual = value?.tree;
    return actual !== undefined && comparison.isSame(expected, actual);
  };
}
