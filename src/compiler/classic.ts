import { parseHeaderList } from "../calls/header-list.ts";
import { parseSpellings } from "../calls/header-spelling.ts";
import { didYouMean, FileError, messageOf } from "../core/errors.ts";
import { decodeText } from "../core/text.ts";
import type { Files } from "../files/paths.ts";
import { baseName, extensionOf, findFile, folderOf } from "../files/paths.ts";
import { type Property, parseProperties } from "../files/properties.ts";
import type { ClassicOperation, ServiceSource } from "../protocols/service.ts";

const SPELLINGS = "HEADER_SPELLINGS";
const SERVICE_KEYS = ["NAME", "TYPE", "WSDL", "IGNORE_XML_DECLARATION", "ENABLE_RESOURCE_PATHS", SPELLINGS];
const OPERATION_KEYS = [
  "INPUT_MESSAGE",
  "HTTP_METHOD",
  "DEFAULT_RESPONSE",
  "DEFAULT_RESPONSE_CODE",
  "DEFAULT_RESPONSE_CONTENT_TYPE",
  "DEFAULT_RESPONSE_HEADERS",
  "BINARY",
  "NAMESPACE",
];
const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];

/** The properties of the whole file, or of one `SERVICE[i]` or `OPERATION[j]`. */
class Section {
  readonly properties = new Map<string, Property>();
  readonly #children = new Map<number, Section>();

  constructor(
    readonly file: string,
    readonly label: string,
    readonly line: number,
  ) {}

  child(index: number, label: string, line: number): Section {
    const child = this.#children.get(index) ?? new Section(this.file, label, line);
    this.#children.set(index, child);
    return child;
  }

  get children(): Section[] {
    return [...this.#children].sort(([a], [b]) => a - b).map(([, child]) => child);
  }

  text(key: string): string | undefined {
    return this.properties.get(key)?.value || undefined;
  }

  fail(key: string, reason: string): never {
    const name = this.label ? `${this.label}.${key}` : key;
    throw new FileError(this.file, this.properties.get(key)?.line ?? this.line, `${name} ${reason}`);
  }

  list<Item>(key: string, parse: (text: string) => Item[]): Item[] {
    try {
      return parse(this.text(key) ?? "");
    } catch (error) {
      return this.fail(key, `is wrong: ${messageOf(error)}`);
    }
  }

  oneOf<Choice extends string>(key: string, choices: Choice[]): Choice | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    const choice = choices.find((candidate) => candidate.toUpperCase() === text.toUpperCase());
    return choice ?? this.fail(key, `is "${text}". Use one of: ${choices.join(", ")}.`);
  }

  flag(key: string, fallback: boolean): boolean {
    return (this.oneOf(key, ["true", "false"]) ?? String(fallback)) === "true";
  }

  existingFile(key: string, files: Files): string | undefined {
    const name = this.text(key);
    if (name === undefined) return undefined;
    return (
      findFile(files, name) ??
      this.fail(key, `names "${name}", which is missing.${didYouMean(name, [...files.keys()])}`)
    );
  }
}

function readSections(file: string, bytes: Uint8Array): Section {
  const root = new Section(file, "", 1);
  for (const property of parseProperties(file, decodeText(bytes))) {
    const { key, line } = property;
    if (/^HEADERS?.?SPELLING/i.test(key)) {
      if (key.toUpperCase() !== SPELLINGS) throw new FileError(file, line, `Unknown key "${key}". Use ${SPELLINGS}.`);
      root.properties.set(SPELLINGS, property);
      continue;
    }
    const [, i, j, name = ""] = /^SERVICE\[(\d+)\]\.(?:OPERATION\[(\d+)\]\.)?(.*)$/.exec(key.toUpperCase()) ?? [];
    const known = j === undefined ? SERVICE_KEYS : OPERATION_KEYS;
    // The classic mock ignores unknown keys. So an unknown key is an error only if it looks like a misspelt service
    // key.
    if (i === undefined && !/^SERVICE|\[\d+\]/i.test(key)) continue;
    if (i === undefined) throw new FileError(file, line, `Unknown key "${key}". Keys start with SERVICE[0].`);
    if (!known.includes(name)) throw new FileError(file, line, `Unknown key "${key}".${didYouMean(name, known)}`);
    const service = root.child(Number(i), `SERVICE[${i}]`, line);
    const section = j === undefined ? service : service.child(Number(j), `SERVICE[${i}].OPERATION[${j}]`, line);
    section.properties.set(name, property);
  }
  return root;
}

function readOperation(section: Section, isSoap: boolean, files: Files): ClassicOperation {
  const id = isSoap ? section.text("INPUT_MESSAGE") : section.oneOf("HTTP_METHOD", METHODS);
  const responseFile = section.existingFile("DEFAULT_RESPONSE", files);
  const code = section.text("DEFAULT_RESPONSE_CODE");
  if (code && !/^(0+|[2-5]\d\d)$/.test(code)) section.fail("DEFAULT_RESPONSE_CODE", `is "${code}". Use 200 to 599.`);
  const headers = section.list("DEFAULT_RESPONSE_HEADERS", parseHeaderList);
  if (section.flag("BINARY", false) && responseFile) {
    const name = baseName(responseFile);
    headers.push([
      "Content-Disposition",
      `attachment; filename=${/^[\w.-]+$/.test(name) ? name : JSON.stringify(name)}`,
    ]);
  }
  return {
    id: id ?? section.fail(isSoap ? "INPUT_MESSAGE" : "HTTP_METHOD", "is missing."),
    responseFile,
    status: Number(code) || undefined,
    contentType: section.text("DEFAULT_RESPONSE_CONTENT_TYPE"),
    headers,
    namespaces: section
      .text("NAMESPACE")
      ?.split(",")
      .map((namespace) => namespace.trim()),
  };
}

function readService(section: Section, files: Files, sharedSpellings: string[]): ServiceSource {
  const name = section.text("NAME") ?? section.fail("NAME", "is missing.");
  if (name.includes("/")) section.fail("NAME", "cannot hold a slash.");
  const wsdl = section.existingFile("WSDL", files);
  const looksLikeSoap = wsdl !== undefined || section.children.some((child) => child.text("INPUT_MESSAGE"));
  const type = section.oneOf("TYPE", ["SOAP", "REST"]) ?? (looksLikeSoap ? "SOAP" : "REST");
  const operations: ClassicOperation[] = [];
  for (const child of section.children) {
    const operation = readOperation(child, type === "SOAP", files);
    if (operations.some(({ id }) => id === operation.id)) {
      child.fail(type === "SOAP" ? "INPUT_MESSAGE" : "HTTP_METHOD", `repeats "${operation.id}". List it once.`);
    }
    operations.push(operation);
  }
  if (operations.length === 0 && !wsdl) section.fail("OPERATION[0]", "is missing. List an operation, or name a WSDL.");

  const headerSpellings = [...sharedSpellings, ...section.list(SPELLINGS, parseSpellings)];
  const named = new Set([wsdl, ...operations.map(({ responseFile }) => responseFile)]);
  const mayBeImported = (path: string) =>
    wsdl !== undefined &&
    (/^(xsd|wsdl)$/.test(extensionOf(path)) ||
      (/^(xml)?$/.test(extensionOf(path)) && folderOf(path) === folderOf(wsdl)));
  return {
    name,
    files: new Map([...files].filter(([path]) => named.has(path) || mayBeImported(path))),
    classic: {
      type,
      wsdl,
      ignoreXmlDeclaration: section.flag("IGNORE_XML_DECLARATION", true),
      resourcePaths: section.flag("ENABLE_RESOURCE_PATHS", false),
      ...(headerSpellings.length > 0 && { headerSpellings }),
      operations,
    },
  };
}

/** Reads the services that a `ws-mock.properties` defines. `file` is its path in `files`. */
export function readClassicServices(file: string, files: Files): ServiceSource[] {
  const sources: ServiceSource[] = [];
  const root = readSections(file, files.get(file) ?? new Uint8Array());
  const spellings = root.list(SPELLINGS, parseSpellings);
  for (const section of root.children) {
    const source = readService(section, files, spellings);
    if (sources.some(({ name }) => name === source.name)) section.fail("NAME", `repeats "${source.name}".`);
    sources.push(source);
  }
  return sources;
}
