import { namesOf, type ServiceOperation } from "../contracts/operation.ts";
import { groupBy } from "../core/group-by.ts";
import { encodingOf, isUtf8 } from "../core/text.ts";
import { kindOf } from "../files/kinds.ts";
import { baseName, extensionOf, type Files, findFile, folderOf } from "../files/paths.ts";
import { CLASSIC_FILE, isClassicFile, isDocumentation, isSettingsFile } from "../files/roles.ts";
import { settingsFileOf } from "../files/settings-file.ts";
import type { Settings } from "../inputs/settings.ts";
import type { ServiceType } from "../protocols/service.ts";
import type { CompiledKind } from "../protocols/service-kind.ts";

const MOST_NAMED = 10;
const LIKE_SETTINGS = /^_?(serv?i?ces?|sevice|serivce|settings|config|rules|edgemock)(\.(ya?ml|json|txt))+$/i;
const LIKE_RESOURCE = /^[-_]*(get|post|put|patch|delete|head|options|default|index)(?:[-_.](\d{3}))?(\.\w+)?$/i;

/** The service whose folder the files are in. */
interface Owner {
  type: ServiceType;
  operations: ServiceOperation[];
}

function reasonFor(path: string, bytes: Uint8Array, owner: Owner | undefined): string {
  const name = baseName(path);
  if (isDocumentation(path)) return "Taken for documentation, and not served.";
  if (isClassicFile(path) || /^ws.?mock/i.test(name))
    return `Not read. Classic services are read from "${CLASSIC_FILE}" at the top of the services' folder.`;
  if (isSettingsFile(name) || LIKE_SETTINGS.test(name))
    return 'Not read as settings. Put the settings in "service.yaml", at the top of a service\'s own folder.';
  const kind = kindOf(bytes) ?? extensionOf(path);
  if (kind === "xsd") return "Not used, as no contract imports it.";
  if (kind === "wsdl" || kind === "openapi")
    return "Not served, and no contract imports it. To serve it, give it a folder of its own.";
  const [, verb, status, extension = ""] = LIKE_RESOURCE.exec(name) ?? [];
  if (verb) {
    const meant = `_${verb.toLowerCase().replace("index", "get")}${status ? `.${status}` : ""}${extension}`;
    if (meant !== name.toLowerCase()) return `Not served as a resource. Did you mean "${meant}"?`;
  }
  if (!owner)
    return "Part of no service. A service is a folder with a contract, a reply such as GetQuote.xml, or a resource such as topic/_get.json.";
  const unnamed = 'Not served unless a rule names it as its "file".';
  if (owner.type === "REST") return unnamed;
  const stem = name.replace(/(\.\w+)+$/, "").toLowerCase();
  const operation = owner.operations
    .flatMap(namesOf)
    .find((each) => stem.replace(/[-_]?(response|reply)$/, "") === each.toLowerCase());
  return operation
    ? `${unnamed} To make it the default reply, save it as "${operation}.xml", at the top of the folder.`
    : unnamed;
}

/** Lists paths for a message. It names the first few, and says how many more each top-level folder has. */
export function listed(paths: string[]): string {
  if (paths.length <= MOST_NAMED) return paths.join(", ");
  const rest = [...groupBy(paths.slice(MOST_NAMED), (path) => folderOf(path).replace(/\/.*/, "/"))];
  const counts = rest.map(([folder, { length }]) => `${length} more${folder && ` in ${folder}`}`);
  return `${paths.slice(0, MOST_NAMED).join(", ")} and ${counts.join(", ")}`;
}

/** Warnings that name unused files. Files that are unused for the same likely reason share one warning. */
export function unusedWarnings(unused: Files, owner?: Owner): string[] {
  const byReason = groupBy([...unused], ([path, bytes]) => reasonFor(path, bytes, owner));
  return [...byReason].map(([reason, files]) => `${listed(files.map(([path]) => path))}: ${reason}`);
}

/** Warns of a text file that is read as Windows-1252. The warning points to the first line that is not UTF-8. */
export function encodingWarnings(path: string, bytes: Uint8Array): string[] {
  if (encodingOf(bytes) !== "utf-8" || isUtf8(bytes)) return [];
  if (!/^(xml|wsdl|xsd|json|ya?ml|txt|csv|html|svg|properties)$/.test(extensionOf(path)) && !kindOf(bytes)) return [];
  let line = 1;
  for (let start = 0, end = bytes.indexOf(0x0a); end >= 0 && isUtf8(bytes.subarray(start, end)); line++) {
    start = end + 1;
    end = bytes.indexOf(0x0a, start);
  }
  return [`${path}:${line}: This line is not UTF-8, so the whole file is read as Windows-1252. Save it as UTF-8.`];
}

/** Warns of each unused file that no other warning names, and of each used file whose encoding had to be guessed. */
export function fileWarnings(files: Files, compiled: CompiledKind, { rules = [] }: Settings) {
  const replies = rules.flatMap(({ reply, replies }) => replies ?? reply ?? []);
  const named = replies
    .flatMap((reply) => [reply, ...(reply.attachments ?? []), ...(reply.webhooks ?? [])])
    .flatMap(({ file }) => file ?? []);
  const used = new Set([...compiled.used, ...settingsFileOf(files), ...named.map((path) => findFile(files, path))]);
  const warned = new Set(compiled.warnings.map((warning) => warning.slice(0, warning.indexOf(": "))));
  const binary = new Set(compiled.binaryFiles);
  const unused = new Map([...files].filter(([path]) => !used.has(path) && !warned.has(path)));
  return [
    ...unusedWarnings(unused, compiled),
    ...[...files].flatMap(([path, bytes]) =>
      used.has(path) && !binary.has(path) ? encodingWarnings(path, bytes) : [],
    ),
  ];
}
