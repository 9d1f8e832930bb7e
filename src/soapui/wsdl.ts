// Collects the WSDLs and schemas of a project's interfaces into one folder, and rewrites their imports to refer to the
// saved files.

import { toUtf8 } from "../core/bytes.ts";
import { decodeSegment, decodeText } from "../core/text.ts";
import { kindOf } from "../files/kinds.ts";
import { baseName, folderOf, normalisePath } from "../files/paths.ts";
import { attribute, childElements, textOf, type XmlElement } from "../xml/tree.ts";
import { writeElement } from "../xml/write.ts";
import { safeName, unusedName } from "./names.ts";
import { children, childText, type Project } from "./project.ts";

const LOCATION =
  /(<(?:[\w.-]+:)?(?:import|include|redefine)\s[^>]*?\b(?:schemaLocation|location)\s*=\s*)(["'])(.*?)\2/gs;

/** Changes the encoding in the XML declaration to UTF-8, because the text is always saved as UTF-8. */
export const declaredAsUtf8 = (text: string): string =>
  text.replace(/^\s*(<\?xml\s[^>]*?encoding\s*=\s*["'])(?!utf-8)[^"']*/i, "$1UTF-8");

const normalised = (url: string) =>
  decodeSegment(url.trim())
    .replaceAll("\\", "/")
    .replace(/^file:\/+/i, "file:/");

function resolved(location: string, base: string): string {
  const target = normalised(location.replaceAll("&amp;", "&"));
  if (URL.canParse(target, base)) return normalised(new URL(target, base).href);
  return (base.startsWith("/") ? "/" : "") + normalisePath(folderOf(base) + target);
}

/** The documents that SoapUI cached for an interface. It stores them as text, but early versions stored elements. */
function cachedParts(iface: XmlElement): [url: string, text: string][] {
  return children(children(iface, "definitionCache")[0], "part").flatMap((part) =>
    children(part, "content").map((content): [string, string] => {
      const [element] = childElements(content);
      return [normalised(childText(part, "url")), element ? writeElement(element).xml : textOf(content)];
    }),
  );
}

export class Wsdls {
  readonly files = new Map<string, Uint8Array>();
  readonly #nameByUrl = new Map<string, string>();
  readonly #rootByText = new Map<string, string>();

  constructor(readonly project: Project) {}

  /**
   * Adds an interface's WSDL and everything that it imports. Returns the file name, or undefined if the WSDL is
   * missing.
   */
  add(iface: XmlElement, definition: string): string | undefined {
    // SoapUI makes an interface for each binding of a WSDL, and possibly only one of them holds the cached copy.
    const siblings = children(this.project.root, "interface").filter(
      (other) => attribute(other, "definition") === attribute(iface, "definition"),
    );
    const holder = [iface, ...siblings].find((each) => cachedParts(each).length > 0) ?? iface;
    const cache = new Map(cachedParts(holder));
    const [stored] = children(holder, "definitionCache");
    const named = [stored && attribute(stored, "rootPart"), definition].map((url) => normalised(url ?? ""));
    const root = named.find((url) => cache.has(url)) ?? [...cache.keys()][0] ?? normalised(definition);
    const whole = cache.size > 0 ? [...cache.values()].join() : root;
    const name = this.#rootByText.get(whole) ?? this.#save(root, cache);
    if (name) this.#rootByText.set(whole, name);
    // An import may give only a namespace and no location. It cannot be followed, so save every cached document.
    if ([...cache.values()].some((text) => /<([\w.-]+:)?import\s(?![^>]*ocation)/.test(text)))
      for (const url of cache.keys()) if (url !== root) this.#save(url, cache);
    return name;
  }

  #read(url: string, cache: Map<string, string>): { text: string; base: string } | undefined {
    const text = cache.get(url);
    if (text !== undefined) return { text, base: url };
    const file = this.project.linkedFiles(url).find(({ bytes }) => /^(wsdl|xsd)$/.test(kindOf(bytes) ?? ""));
    return file && { text: decodeText(file.bytes), base: normalised(file.path) };
  }

  #save(url: string, cache: Map<string, string>): string | undefined {
    const document = this.#read(url, cache);
    if (!document) return undefined;
    const { text, base } = document;
    const known = this.#nameByUrl.get(base);
    if (known) return known;
    const stem = safeName(baseName(base).replace(/(\.\w+)?(\?wsdl)?$/i, ""), "contract");
    const name = unusedName(stem, kindOf(toUtf8(text)) === "wsdl" ? ".wsdl" : ".xsd", this.#nameByUrl.values());
    this.#nameByUrl.set(base, name);
    const local = text.replace(LOCATION, (whole, start: string, _quote, location: string) => {
      const target = this.#save(resolved(location, base), cache);
      return target ? `${start}"${target}"` : whole;
    });
    this.files.set(name, toUtf8(declaredAsUtf8(local)));
    return name;
  }
}
