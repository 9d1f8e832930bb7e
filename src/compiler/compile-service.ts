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
import { Pack, withFilesAtHand, writePack } from "./pack.ts";
import { readSettings } from "./read-settings.ts";
import { isOwnPath, kindNamed, SERVICE_KINDS } from "./service-kinds.ts";

/** A compiled service: what the catalog lists, and the bytes that `loadService` opens. */
export interface CompiledService {
  name: string;
  type: ServiceType;
  hash: string;
  paths: string[];
  /** The variables that its settings give a value. An upload that c84aa41 stored lacks the list. */
  variables?: string[];
  /** The paths at which its contract says that the real service is. It is not served there unless `paths` says so. */
  addresses?: string[];
  pack: Uint8Array;
}

/** What a service that is uploaded or added may be called. */
export const SERVICE_NAME = /^[\p{L}\d_][\p{L}\p{M}\d ._-]{0,99}$/u;

function checkSettings(service: Service, given: Json | undefined): void {
  const givenRules = isObject(given) && Array.isArray(given.rules) ? given.rules : [];
  const { rules = [] } = service.settings;
  runSelectorsOf(service);
  if (service.settings.resources && !service.resources)
    throw new InputError("Collections are found in an OpenAPI contract, and this service has none.", {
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

/** Files in, service out. Throws a `FileError` that names the file and line of a mistake. */
export function compileService(source: ServiceSource): CompiledService {
  try {
    return compileWith(source, source.files);
  } catch (error) {
    // A contract under docs/ is served if it can be. Otherwise it must not stop the rest of its folder.
    const rest = new Map([...source.files].filter(([path]) => !isDocumentation(path)));
    const documented = new Map(
      [...source.files].filter(([path, bytes]) => !rest.has(path) && (kindOf(bytes) || extensionOf(path) === "wsdl")),
    );
    const standsAlone = (path: string) => isResourceFile(path) || /^[^/]+\.xml$/i.test(path);
    if (!(error instanceof FileError) || documented.size === 0) throw error;
    if (detectContracts(rest).roots.length === 0 && !(documented.has(error.file) && [...rest.keys()].some(standsAlone)))
      throw error;
    const warning = `A contract among the documentation is left out. ${error.message}`;
    return compileWith({ ...source, warnings: [...(source.warnings ?? []), warning] }, rest);
  }
}

/** `candidates` are the files among which the contract is looked for. */
function compileWith(source: ServiceSource, candidates: Files): CompiledService {
  const { name, files, classic, preset } = source;
  const { settings, given }: ReturnType<typeof readSettings> = classic ? { settings: {} } : readSettings(files);
  Object.assign(settings, preset?.settings);
  const noticed = [...(source.warnings ?? [])];
  const kind = preset?.kind
    ? kindNamed(preset.kind)
    : (SERVICE_KINDS.find((each) => each.recognises(source, settings, noticed)) as ServiceKind);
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
    // Classic services share their files, so only their whole folder shows which are unused.
    warnings: [...compiled.warnings, ...noticed, ...(classic ? [] : fileWarnings(files, compiled, settings))],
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
    const unsettled = JSON.stringify(settings);
    inSettings(files, () => checkSettings(service, given));
    const doubts = (settings.rules ?? []).flatMap((spec, index) =>
      ruleWarnings(spec, service).map((warning) => `rules[${index}]: ${warning}`),
    );
    doubts.push(...hiddenRuleWarnings(service), ...runFromWarnings(service));
    manifest.warnings.push(...doubts);
    if (doubts.length > 0 || JSON.stringify(settings) !== unsettled) pack = writePack(parts);
  }
  if (kind.readRules) {
    const read = kind.readRules(files, openService(manifest, withFilesAtHand(new Pack(pack), parts)), isOwnPath);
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

/** Opens a pack. One that an earlier release compiled is compiled again from the files in it. */
export function loadService(bytes: Uint8Array): Service {
  const pack = new Pack(bytes);
  const manifest = pack.json<Manifest>(MANIFEST);
  if (manifest.format === SERVICE_FORMAT) return openService(manifest, pack);
  const { name, classic, preset } = manifest;
  return loadService(compileService({ name, classic, preset, files: pack.files() }).pack);
}
