import { keyOf, type QName, resolveQName, splitName, type XmlElement } from "../../xml/tree.ts";
import { ENUMERATED_NAMES } from "./model.ts";
import { readQName } from "./qnames.ts";
import type { Simple } from "./schema.ts";
import { isName } from "./tree-builder.ts";
import { refusal } from "./values.ts";
import type { Writer } from "./writer.ts";

export const holdsQName = ({ builtin, item, members }: Simple): boolean =>
  builtin === "QName" || (item !== undefined && holdsQName(item)) || (members?.some(holdsQName) ?? false);

/**
 * Either the `text` to write and a `key`, or the `reason` why the value cannot be written. The key is the same
 * whichever prefix the value uses.
 */
type Written = { text?: string; key?: string; reason?: string };

function writeQName({ schema, tree }: Writer, simple: Simple, text: string): Written {
  const facets = simple.restrictions.findLast(({ enumeration }) => enumeration);
  const allowed = facets?.[ENUMERATED_NAMES] ?? facets?.enumeration?.map((name) => `{}${name}`);
  const spelled = allowed?.[facets?.enumeration?.indexOf(text) ?? -1];
  const name = readQName(spelled ?? text, schema.model.prefixes);
  const [prefix, local] = text.startsWith("{") ? ["", text] : splitName(text);
  if (!name) {
    const remedy = `Use a prefix that the WSDL declares, or write "{namespace}${local}".`;
    return { reason: `the prefix "${prefix}" is not known. ${remedy}` };
  }
  if (!isName(name.name)) return { reason: `"${text}" is not a QName. Write "prefix:name" or "{namespace}name".` };
  const key = keyOf(name);
  if (allowed && !allowed.includes(key)) return { reason: `it is not one of ${allowed.join(", ")}.` };
  return { text: tree.qualify(name, prefix), key };
}

/** Resolves the QNames in a value, and declares their prefixes in the message. It handles lists and unions too. */
export function writeQNames(writer: Writer, simple: Simple, text: string): Written {
  const { item, members } = simple;
  if (!holdsQName(simple)) {
    const reason = refusal(simple, text);
    return reason ? { reason } : { text, key: text };
  }
  if (item) {
    const words = (text.match(/\S+/g) ?? []).map((word) => writeQNames(writer, item, word));
    const joined = (part: "text" | "key") => words.map((word) => word[part]).join(" ");
    return words.find(({ reason }) => reason) ?? { text: joined("text"), key: joined("key") };
  }
  if (!members) return writeQName(writer, simple, text.trim());
  const tried = members.map((member) => writeQNames(writer, member, text));
  return tried.find(({ reason }) => !reason) ?? tried[members.findIndex(holdsQName)] ?? {};
}

/**
 * Prepares a message's text for use as `data`, in which prefixes are looked up in the contract and not in the message.
 * A QName whose prefix would be unknown there, or mean another namespace, is rewritten as `{namespace}name`.
 */
export function portableQNames(
  simple: Simple,
  text: string,
  node: XmlElement,
  prefixes?: Record<string, string>,
): string {
  const { item, members } = simple;
  if (!holdsQName(simple)) return text;
  if (item) return text.replace(/\S+/g, (word) => portableQNames(item, word, node, prefixes));
  if (members) {
    const member = members.find((each) => holdsQName(each) || !refusal(each, text));
    return member ? portableQNames(member, text, node, prefixes) : text;
  }
  const meant: QName | undefined = resolveQName(node, text);
  if (!meant || !isName(meant.name)) return text;
  return readQName(text.trim(), prefixes)?.namespace === meant.namespace ? text : keyOf(meant);
}
