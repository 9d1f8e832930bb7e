// Reads the parts of a SoapUI project file that its mock services need.

import { FileError, InputError, TooLargeError } from "../core/errors.ts";
import { decodeSegment } from "../core/text.ts";
import { parseMessage } from "../xml/document.ts";
import { parseXmlFile } from "../xml/file.ts";
import { attribute, childElements, textOf, type XmlElement } from "../xml/tree.ts";

const CONFIG = "http://eviware.com/soapui/config";
const MOST_NESTED_PROPERTIES = 10;
const MOST_EXPANDED_CHARACTERS = 2 ** 25;

export interface LinkedFile {
  /** Relative to the project's folder. */
  path: string;
  bytes: Uint8Array;
  /** False if `..` or a symbolic link leads out of the project's folder. */
  isInside: boolean;
}

export interface Project {
  root: XmlElement;
  /** The files beside the project that a link in the project may refer to, with the most likely first. */
  linkedFiles(link: string): LinkedFile[];
  mocks: XmlElement[];
}

/**
 * The paths in the project's folder that a link may refer to, with the most likely first. A link is often a URL or a
 * path on its author's machine, so each suffix is tried: `a/b/c.wsdl`, then `b/c.wsdl`, then `c.wsdl`.
 */
export function linkedPaths(link: string): string[] {
  const segments = decodeSegment(link.replace(/^\$\{(#Project#)?projectDir\}|\?.*/gs, "")).split(/[\\/]+/);
  const asWsdl = /\?(single)?wsdl$/i.test(link) ? [`${segments.at(-1)?.replace(/\.\w+$/, "")}.wsdl`] : [];
  return [...segments.map((_, index) => segments.slice(index).join("/")), ...asWsdl];
}

/** Tells the user about something that could not be imported. */
export type ReportOmission = (text: string) => void;

export const children = (parent: XmlElement | undefined, name: string): XmlElement[] =>
  parent ? childElements(parent, name, CONFIG) : [];

/** The text of a child element, or "" if there is none. */
export const childText = (parent: XmlElement, name: string): string => textOf(children(parent, name)[0] ?? "");

export const nameAttribute = (element: XmlElement): string => attribute(element, "name") ?? "";

function parse(path: string, bytes: Uint8Array): XmlElement {
  try {
    return parseMessage(bytes);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // Try again with the parser for contracts. It accepts a project whose tests make it too large for the message
    // parser. For malformed XML, it throws an error that gives the line.
    const { root } = parseXmlFile(path, bytes);
    if (error instanceof TooLargeError) return root;
    throw new FileError(path, 1, error.message);
  }
}

export function readProject(path: string, bytes: Uint8Array, linkedFiles: Project["linkedFiles"]): Project {
  const root = parse(path, bytes);
  if (root.name !== "soapui-project" || root.namespace !== CONFIG)
    throw new InputError(`${path} is no SoapUI project: its root is <${root.name}>. For a contract, use edgemock add.`);
  if (childText(root, "encryptedContent"))
    throw new InputError(`${path} is encrypted. Remove its project password in SoapUI, and save it again.`);
  const mocks = [...children(root, "mockService"), ...children(root, "restMockService")];
  if (mocks.length === 0) throw new InputError(`${path} has no mock service.`);
  return { root, linkedFiles, mocks };
}

function property(owner: XmlElement, name: string): string | undefined {
  const found = children(children(owner, "properties")[0], "property").find(
    (each) => childText(each, "name").toLowerCase() === name.toLowerCase(),
  );
  return found && childText(found, "value");
}

/**
 * Expands the `${...}` properties of the project and the mock service. Any other `${...}` is reported and left
 * unchanged.
 */
export function expand(text: string, project: Project, mock: XmlElement, report: ReportOmission): string {
  const fill = (whole: string, scope: string | undefined, name: string) => {
    const owners = scope === undefined ? [mock, project.root] : [scope === "Project" ? project.root : mock];
    return owners.map((owner) => property(owner, name)).find((value) => value !== undefined) ?? whole;
  };
  let result = text;
  for (let depth = 0; depth < MOST_NESTED_PROPERTIES && result.length < MOST_EXPANDED_CHARACTERS; depth++)
    result = result.replace(/(?<!\$)\$\{(?:#(Project|MockService)#)?([^${}]+)\}/g, fill);
  const left = [...new Set(result.match(/(?<!\$)\$\{[^}]{0,200}\}?/g))];
  if (left.length > 0) report(`These are not expanded, being Groovy or unknown properties: ${left.join(", ")}`);
  return result.replace(/\$(\$\{)/g, "$1");
}
