import { fromUtf8 } from "../core/bytes.ts";
import { FileError } from "../core/errors.ts";
import { decodeText, encodingOf } from "../core/text.ts";
import { withoutBrowserMarks } from "../xml/browser-copy.ts";
import { withoutDoctype } from "../xml/doctype.ts";
import type { Files } from "./paths.ts";
import { baseName, extensionOf } from "./paths.ts";
import { isDocumentation } from "./roles.ts";

export type DocumentKind = "wsdl" | "xsd" | "openapi";

const ROOT_ELEMENT = /^(?:\s|<\?[^>]*>|<!--(?:[^-]|-(?!->))*-->)*<(?:[\w.-]+:)?([\w.-]+)/;
const OPENAPI_VERSION = /(?:^|[{,]\s*)["']?(?:openapi|swagger)["']?\s*:\s*["']?\d/m;
const HEAD_BYTES = 32 * 1024;

function headOf(bytes: Uint8Array): string {
  const start = bytes.subarray(0, HEAD_BYTES);
  const isUtf16 = encodingOf(start).startsWith("utf-16");
  return withoutBrowserMarks(isUtf16 ? decodeText(start) : fromUtf8(start).replace(/^\uFEFF/, ""));
}

const rootOf = (head: string) => ROOT_ELEMENT.exec(withoutDoctype(head))?.[1];

export const isSoapUiProject = (bytes: Uint8Array): boolean => rootOf(headOf(bytes)) === "soapui-project";

/** Detects the kind of a file from its content, because people save contracts under any name. */
export function kindOf(bytes: Uint8Array): DocumentKind | undefined {
  const head = headOf(bytes);
  if (/^\s*</.test(head)) {
    const root = rootOf(head);
    if (root === "definitions" || (root === "description" && head.includes("www.w3.org/ns/wsdl"))) return "wsdl";
    return root === "schema" ? "xsd" : undefined;
  }
  return !head.includes("\0") && (OPENAPI_VERSION.test(head) || OPENAPI_VERSION.test(decodeText(bytes)))
    ? "openapi"
    : undefined;
}

export interface ContractFiles {
  /** The top-level contracts. There can be more than one only if all of them are WSDLs. */
  roots: string[];
  /** The remaining WSDLs. Each may be imported by a root, be a further contract, or be a leftover. */
  spares: string[];
}

export const severalContracts = (paths: string[]): FileError =>
  new FileError(
    paths[0] ?? "",
    1,
    `Several files could be the contract: ${paths.join(", ")}. Name one as "contract" in service.yaml, or give each its own folder.`,
  );

/** Orders `v2` before `v10`, whatever order the files came in. */
const byName = (a: string, b: string) => a.localeCompare(b, "en", { numeric: true });

/**
 * Finds the top-level contracts among a service's files. Of several candidates it prefers, in this order, files that no
 * other candidate imports, that are not documentation, that have a `<service>`, and that are not in a subfolder.
 */
export function detectContracts(files: Files): ContractFiles {
  const kinds = new Map<string, DocumentKind>();
  for (const [path, bytes] of files) {
    if (/^(md|txt|html?)$/.test(extensionOf(path)) || baseName(path).startsWith("_")) continue;
    const kind = extensionOf(path) === "wsdl" ? "wsdl" : kindOf(bytes);
    if (kind === "wsdl" || kind === "openapi") kinds.set(path, kind);
  }
  let roots = [...kinds.keys()].sort(byName);
  if (roots.length < 2) return { roots, spares: [] };

  const texts = new Map(roots.map((path) => [path, decodeText(files.get(path) ?? new Uint8Array())]));
  const isImported = (path: string) =>
    [...texts].some(
      ([other, text]) => other !== path && new RegExp(`["'/ ]${escapeRegex(baseName(path))}["'#]`).test(text),
    );
  const hasService = (path: string) => /<([\w.-]+:)?service\s/.test(texts.get(path) ?? "");
  for (const prefer of [
    (path: string) => !isImported(path),
    (path: string) => !isDocumentation(path),
    hasService,
    (path: string) => !path.includes("/"),
  ]) {
    if (roots.some(prefer)) roots = roots.filter(prefer);
  }
  const isWsdl = (path: string) => kinds.get(path) === "wsdl";
  if (roots.length > 1 && !roots.every(isWsdl)) throw severalContracts(roots);
  const others = [...texts.keys()].filter((path) => isWsdl(path) && !roots.includes(path));
  return { roots, spares: [...others.filter((path) => !isImported(path)), ...others.filter(isImported)] };
}

const escapeRegex = (text: string) => text.replace(/[^\w]/g, "\\$&");
