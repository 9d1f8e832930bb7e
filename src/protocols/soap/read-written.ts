import { sectionOf, versionOf } from "../../calls/envelope.ts";
import { parseMediaType } from "../../calls/media-type.ts";
import { orElse } from "../../core/errors.ts";
import { decodeText } from "../../core/text.ts";
import { parseMessage } from "../../xml/document.ts";
import { ENVELOPE, type SoapVersion } from "../../xml/namespaces.ts";
import { childElements, qualifiedName, type XmlElement } from "../../xml/tree.ts";
import { Markup } from "../../xml/write.ts";
import type { Written } from "../draft.ts";
import type { Frame } from "./write-envelope.ts";

/** Well-formed XML from a file, a rule or a recording. It is either a whole envelope or a possible Body payload. */
export interface WrittenXml {
  /** The whole text. A payload's XML declaration is removed. */
  text: string;
  /** The element whose children are the payload. */
  body: XmlElement;
  /** `frame` and `version` are set only for an envelope. */
  frame?: Frame;
  version?: SoapVersion;
}

const DECLARATION = /^<\?xml\s[^>]*>/;
const START_LENGTH = 2000;

/** The start of a message as text, for quick checks that need no parsing. */
export function startOf({ content, contentType }: Written): string {
  if (typeof content === "string") return content.slice(0, START_LENGTH);
  const { charset } = parseMediaType(contentType).parameters;
  return orElse(() => decodeText(content.subarray(0, START_LENGTH), charset), "");
}

export const faultIn = ({ body }: WrittenXml): XmlElement | undefined => {
  const [first] = childElements(body);
  return first?.name === "Fault" && (first.namespace === "" || versionOf(first.namespace)) ? first : undefined;
};

/** The Body exactly as it is in the text. Undefined if its start tag cannot be located with certainty. */
function typedBody(text: string, root: XmlElement, body: XmlElement): Markup | undefined {
  const tag = `<${qualifiedName(body)}`;
  const [start, end] = [text.indexOf(tag), text.lastIndexOf(`</${qualifiedName(root)}`)];
  return start === text.lastIndexOf(tag) && start < end ? new Markup(text.slice(start, end)) : undefined;
}

function parse(text: string): WrittenXml | undefined {
  const payload = text.replace(DECLARATION, "").trim();
  // A payload may have several top-level elements, so it is parsed inside a wrapper element.
  const holder = orElse(() => parseMessage(`<written>${payload}</written>`), undefined);
  if (!holder) return undefined;
  const [root, second] = childElements(holder);
  const hasLooseText = holder.children.some((child) => typeof child === "string" && child.trim() !== "");
  if (root?.name !== "Envelope") return hasLooseText && root ? undefined : { text: payload, body: holder };
  const [version, body] = [versionOf(root.namespace), sectionOf(root, "Body")];
  if (!version || !body || second || hasLooseText) return undefined;
  const frame = { root, header: sectionOf(root, "Header"), body, typedBody: typedBody(text, root, body) };
  return { text, body, frame, version };
}

/**
 * Parses written content. Undefined if the content is malformed or too large. An envelope from a file is converted to
 * `version`, the caller's SOAP version, unless it holds a Fault.
 */
export function readWritten(written: Written, version: SoapVersion): WrittenXml | undefined {
  const { content, contentType, origin } = written;
  const isFile = origin === "default" || origin === "file";
  if (origin !== "default" && !startOf(written).trimStart().startsWith("<")) return undefined;
  const { charset } = parseMediaType(contentType).parameters;
  const text = typeof content === "string" ? content : orElse(() => decodeText(content, charset), "<");
  const read = parse(text);
  if (!isFile || !read?.version || read.version === version || faultIn(read)) return read;
  return parse(text.replaceAll(ENVELOPE[read.version], ENVELOPE[version]));
}
