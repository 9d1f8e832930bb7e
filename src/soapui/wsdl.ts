// The WSDLs of a project's interfaces, as files side by side whose imports name each other.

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

/** The text will be saved as UTF-8, whatever it was read from. */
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

/** SoapUI stores a document as text, and its early versions as elements. */
function cachedParts(face: XmlElement): [url: string, text: string][] {
  return children(children(face, "definitionCache")[0], "part").flatMap((part) =>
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

  /** Adds an interface's WSDL with all that it imports, and returns its file's name. Undefined if it is missing. */
  add(face: XmlElement, definition: string): string | undefined {
    // The interfaces of one WSDL's bindings may share the copy that one of them has.
    const siblings = children(this.project.root, "interface").filter(
      (other) => attribute(other, "definition") === attribute(face, "definition"),
    );
    const holder = [face, ...siblings].find((each) => cachedParts(each).length > 0) ?? face;
    const cache = new Map(cachedParts(holder));
    const [stored] = children(holder, "definitionCache");
    const named = [stored && attribute(stored, "rootPart"), definition].map((url) => normalised(url ?? ""));
    const root = named.find((url) => cache.has(url)) ?? [...cache.keys()][0] ?? normalised(definition);
    const whole = cache.size > 0 ? [...cache.values()].join() : root;
    const name = this.#rootByText.get(whole) ?? this.#save(root, cache);
    if (name) this.#rootByText.set(whole, name);
    // An import may give only a namespace.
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
