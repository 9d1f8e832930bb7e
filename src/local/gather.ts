// Collects a contract and everything that it imports, from disk or over HTTP, into the files of one service.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { stringify } from "yaml";
import { readBytes } from "../calls/body.ts";
import { basicHeader } from "../calls/credentials.ts";
import { isStandard } from "../contracts/xsd/standard.ts";
import { toUtf8 } from "../core/bytes.ts";
import { InputError, messageOf, orElse } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import { decodeSegment } from "../core/text.ts";
import { kindOf } from "../files/kinds.ts";
import { baseName, extensionOf, normalisePath } from "../files/paths.ts";
import { readDataFile } from "../files/yaml.ts";
import { parseXmlFile } from "../xml/file.ts";
import { attribute, childElements, type XmlElement } from "../xml/tree.ts";

const FETCH_TIMEOUT_MS = 30_000;

function xmlLocations(node: XmlElement): string[] {
  if (["definitions", "types", "schema"].includes(node.name)) return childElements(node).flatMap(xmlLocations);
  if (!["import", "include", "redefine"].includes(node.name)) return [];
  const location = (attribute(node, "schemaLocation") ?? attribute(node, "location"))?.trim();
  const needsNoFile =
    isStandard(attribute(node, "namespace") ?? "") &&
    /^https?:\/\/(www\.w3|schemas\.xmlsoap|docs\.oasis-open|ws-i)\.org\//.test(location ?? "");
  return location && !needsNoFile ? [location] : [];
}

function references(value: Json): string[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, each]) =>
    (key === "$ref" || key === "externalValue") && typeof each === "string"
      ? each.replace(/#.*/s, "") || []
      : references(each),
  );
}

const isXml = (bytes: Uint8Array) => kindOf(bytes) === "wsdl" || kindOf(bytes) === "xsd";

/**
 * The locations that a document imports. A document that cannot be parsed counts as having no imports, since the
 * compiler later reports what is wrong with it, and where.
 */
const locationsIn = (bytes: Uint8Array) =>
  orElse(() => (isXml(bytes) ? xmlLocations(parseXmlFile("", bytes).root) : references(readDataFile("", bytes))), []);

async function download(url: URL): Promise<Uint8Array> {
  const headers: Record<string, string> = url.username
    ? { Authorization: basicHeader({ username: decodeSegment(url.username), password: decodeSegment(url.password) }) }
    : {};
  const bare = withoutCredentials(url);
  try {
    const response = await fetch(bare, { headers, signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
    if (!response.ok) throw new Error(`it answered ${response.status}`);
    return await readBytes(response, LIMITS.uploadBytes);
  } catch (error) {
    throw new InputError(`Cannot fetch ${bare}: ${messageOf((error as Error).cause ?? error)}.`);
  }
}

const withoutCredentials = (url: URL) => url.href.replace(/^(\w+:\/\/)[^/@]*@/, "$1");

function fileNameOf(url: URL, bytes: Uint8Array, taken: Map<string, unknown>): string {
  const extension = isXml(bytes) ? kindOf(bytes) : bytes.find((byte) => byte > 0x20) === 0x7b ? "json" : "yaml";
  const words = `${baseName(url.pathname).replace(/\.\w+$/, "")} ${[...url.searchParams.values()].join(" ")}`;
  const stem = decodeSegment(words)
    .trim()
    .replace(/[^\w-]+/g, "-")
    .replace(/^(service|_|-|$)/i, "contract$1")
    .slice(0, 80);
  let name = `${stem}.${extension}`;
  for (let number = 2; taken.has(name); number++) name = `${stem}-${number}.${extension}`;
  return name;
}

function commonFolder(paths: string[]): string {
  let folder = dirname(paths[0] ?? ".");
  while (paths.some((path) => relative(folder, path).startsWith(`..${sep}`))) folder = dirname(folder);
  return folder;
}

/**
 * Returns a contract and all that it imports as the files of a service's folder, with a `service.yaml` that names the
 * contract and maps each imported URL to its file. If `fetches` is false, nothing is downloaded. The XSD and WSDL files
 * beside the contract are then included, so that the compiler can look for an imported URL's schema among them.
 */
export async function gatherContract(
  location: string,
  { fetches }: { fetches: boolean },
): Promise<{ files: Map<string, Uint8Array>; root: string }> {
  const start = /^https?:\/\//i.test(location) ? new URL(location) : pathToFileURL(location);
  if (start.protocol === "file:" && !statSync(start, { throwIfNoEntry: false })?.isFile())
    throw new InputError(`"${location}" is neither a file nor an http or https URL.`);
  const documents = new Map<string, { url: URL; bytes: Uint8Array }>();
  const waiting = [start];
  const failures: unknown[] = [];
  for (const url of waiting) {
    if (documents.has(withoutCredentials(url))) continue;
    if (documents.size === LIMITS.importedFiles)
      throw new InputError(`The contract imports more than the limit of ${LIMITS.importedFiles} files.`);
    try {
      if (url.protocol === "file:" ? !existsSync(url) : !fetches) throw new InputError("It is not here.");
      const bytes = url.protocol === "file:" ? readFileSync(url) : await download(url);
      documents.set(withoutCredentials(url), { url, bytes });
      const targets = locationsIn(bytes).flatMap((each) => (URL.canParse(each, url.href) ? new URL(each, url) : []));
      // A downloaded document must not reach into this machine's files.
      waiting.push(
        ...targets.filter(
          (target) => /^https?:$/.test(target.protocol) || (target.protocol === "file:" && url.protocol === "file:"),
        ),
      );
    } catch (error) {
      if (
        start.protocol !== "file:" &&
        (url === start || isXml(documents.values().next().value?.bytes ?? new Uint8Array()))
      )
        throw error;
      failures.push(error);
    }
  }

  const local = new Map(
    [...documents.values()].flatMap(({ url, bytes }) =>
      url.protocol === "file:" ? [[fileURLToPath(url), bytes] as const] : [],
    ),
  );
  if (start.protocol === "file:" && isXml(local.get(fileURLToPath(start)) ?? new Uint8Array())) {
    const folder = dirname(fileURLToPath(start));
    const hasUnlocated = [...local.values()].some((bytes) =>
      /import(?![^>]*ocation)/.test(Buffer.from(bytes).toString("latin1")),
    );
    const beside =
      failures.length > 0 || hasUnlocated
        ? readdirSync(folder).filter((name) => /^(xsd|wsdl)$/.test(extensionOf(name)))
        : [];
    for (const name of beside) local.set(join(folder, name), readFileSync(join(folder, name)));
  }
  const root = commonFolder([...local.keys()]);
  const files = new Map<string, Uint8Array>(
    [...local].map(([path, bytes]) => [normalisePath(relative(root, path)), bytes]),
  );
  const imports: Record<string, string> = {};
  for (const [href, { url, bytes }] of documents) {
    if (url.protocol === "file:") continue;
    imports[href] = fileNameOf(url, bytes, files);
    files.set(imports[href], bytes);
  }
  const settings = { contract: [...files.keys()][0], imports: Object.keys(imports).length > 0 ? imports : undefined };
  return { root, files: files.set("service.yaml", toUtf8(stringify(settings))) };
}
