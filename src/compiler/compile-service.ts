import { ownOperations } from "../contracts/operation.ts";
import { contentHash, toUtf8 } from "../core/bytes.ts";
import { FileError, InputError, inField } from "../core/errors.ts";
import { isObject, type Json } from "../core/json.ts";
import { detectContracts, kindOf } from "../files/kinds.ts";
import { extensionOf, type Files } from "../files/paths.ts";
import { isDocumentation, isResourceFile } from "../files/roles.ts";
import { inSettings } from "../files/settings-file.ts";
import { filePart } from "../protocols/reply-files.ts";
import type { Service, ServiceSource, ServiceType } from "../protocols/service.ts";
import type { ServiceKind } from "../protocols/service-kind.ts";
import { checkRule, findOperation } from "../rules/rule.ts";
import { ruleWarnings } from "../rules/rule-warnings.ts";
import { runFromWarnings, runSelectorsOf } from "../rules/run-from.ts";
import { hiddenRuleWarnings } from "../rules/shadowing.ts";
import { checkRuleAsTyped } from "./as-typed.ts";
import { fileWarnings } from "./file-warnings.ts";
import { MANIFEST, type Manifest, openService, SERVICE_FORMAT } from "./open.ts";
import { Pack, withFilesInMemory, writePack } from "./pack.ts";
import { readSettings } from "./read-settings.ts";
import { isOwnPath, kindNamed, SERVICE_KINDS } from "./service-kinds.ts";

/** A compiled service: what the catalog lists, and the bytes that `loadService` opens. */
export interface CompiledService {
  name: string;
  type: ServiceType;
  hash: string;
  paths: string[];
  /** The names of the variables that its settings define. Uploads stored by the release at commit c84aa41 lack this. */
  variables?: string[];
  /**
   * The paths at which the real service is found, according to the contract. The mock serves such a path only if
   * `paths` has it too.
   */
  addresses?: string[];
  pack: Uint8Array;
}

/** The valid names for a service that is uploaded or added. */
export const SERVICE_NAME = /^[\p{L}\d_][\p{L}\p{M}\d ._-]{0,99}$/u;

function checkSettings(service: Service, given: Json | undefined): void {
  const givenRules = isObject(given) && Array.isArray(given.rules) ? given.rules : [];
  const { rules = [] } = service.settings;
  runSelectorsOf(service);
  if (service.settings.resources && !service.resources)
    throw new InputError("This setting needs an OpenAPI contract, and this service has none.", {
      field: "resources",
    });
  if (service.settings.resources) service.resources?.check();
  for (const [index, spec] of rules.entries()) {
    inField(`rules[${index}]`, () => {
      const operations =
        spec.operation === undefined ? ownOperations(service.operations) : [findOperation(service, spec.operation)];
      checkRuleAsTyped(service, spec, givenRules[index], () => {
        for (const operation of operations) checkRule(spec, service, operation);
      });
    });
  }
}

/** Compiles a service's files into a pack. Throws a `FileError` that names the file and line of a mistake. */
export function compileService(source: ServiceSource): CompiledService {
  try {
    return compileWith(source, source.files);
  } catch (error) {
    // A contract among the documentation, such as in docs/, is served if it compiles. If it does not, the rest of the
    // folder is compiled without it.
    const rest = new Map([...source.files].filter(([path]) => !isDocumentation(path)));
    const documented = new Map(
      [...source.files].filter(([path, bytes]) => !rest.has(path) && (kindOf(bytes) || extensionOf(path) === "wsdl")),
    );
    const standsAlone = (path: string) => isResourceFile(path) || /^[^/]+\.xml$/i.test(path);
    if (!(error instanceof FileError) || documented.size === 0) throw error;
    if (detectContracts(rest).roots.length === 0 && !(documented.has(error.file) && [...rest.keys()].some(standsAlone)))
      throw error;
    const warning = `A contract among the documentation is left out, because it has an error. ${error.message}`;
    return compileWith({ ...source, warnings: [...(source.warnings ?? []), warning] }, rest);
  }
}

/** `candidates` are the files to search for the contract. */
function compileWith(source: ServiceSource, candidates: Files): CompiledService {
  const { name, files, classic, preset } = source;
  const { settings, given }: ReturnType<typeof readSettings> = classic ? { settings: {} } : readSettings(files);
  Object.assign(settings, preset?.settings);
  const sourceWarnings = [...(source.warnings ?? [])];
  const kind = preset?.kind
    ? kindNamed(preset.kind)
    : (SERVICE_KINDS.find((each) => each.recognises(source, settings, sourceWarnings)) as ServiceKind);
  const compiled = kind.compile(source, settings, candidates);
  const { type, hasContract, operations, parts, takesAnyOperation, paths = preset?.paths ?? [] } = compiled;

  const fileHashes = [...files].map(([path, bytes]) => [path, contentHash(bytes)]).sort();
  const manifest: Manifest = {
    format: SERVICE_FORMAT,
    name,
    hash: contentHash(toUtf8(JSON.stringify([name, classic, fileHashes, ...(preset ? [preset] : [])]))),
    classic,
    preset,
    fileNames: [...files.keys()],
    kind: kind.name,
    type,
    settings,
    operations,
    // Classic services share one folder, so their unused files are found for the whole folder, by `folderWarnings`.
    warnings: [...compiled.warnings, ...sourceWarnings, ...(classic ? [] : fileWarnings(files, compiled, settings))],
    hasContract,
    takesAnyOperation,
    paths: [
      ...(settings.paths ?? []).map((path) => new URL(path, "http://host").pathname.replace(/\/$/, "")),
      ...paths,
    ],
  };
  parts.set(MANIFEST, manifest);
  for (const [path, bytes] of files) parts.set(filePart(path), bytes);
  let pack = writePack(parts);
  if (settings.rules || settings.runFrom || settings.resources) {
    const service = openService(manifest, new Pack(pack));
    const settingsBefore = JSON.stringify(settings);
    inSettings(files, () => checkSettings(service, given));
    const settingsWarnings = (settings.rules ?? []).flatMap((spec, index) =>
      ruleWarnings(spec, service).map((warning) => `rules[${index}]: ${warning}`),
    );
    settingsWarnings.push(...hiddenRuleWarnings(service), ...runFromWarnings(service));
    manifest.warnings.push(...settingsWarnings);
    if (settingsWarnings.length > 0 || JSON.stringify(settings) !== settingsBefore) pack = writePack(parts);
  }
  if (kind.readRules) {
    const read = kind.readRules(files, openService(manifest, withFilesInMemory(new Pack(pack), parts)), isOwnPath);
    settings.rules = [...(settings.rules ?? []), ...read.rules];
    manifest.warnings = [...manifest.warnings, ...read.warnings];
    pack = writePack(parts);
  }
  return {
    name,
    type,
    hash: manifest.hash,
    paths: manifest.paths,
    variables: Object.keys(settings.variables ?? {}),
    addresses: [...new Set(compiled.addresses?.map((path) => `/${path.replace(/^\/+|\/+$/g, "")}`))],
    pack,
  };
}

/** Opens a pack. A pack of another format, such as an earlier release wrote, is compiled again from its files. */
export function loadService(bytes: Uint8Array): Service {
  const pack = new Pack(bytes);
  const manifest = pack.json<Manifest>(MANIFEST);
  if (manifest.format === SERVICE_FORMAT) return openService(manifest, pack);
  const { name, classic, preset } = manifest;
  return loadService(compileService({ name, classic, preset, files: pack.files() }).pack);
}
