import { ownOperations } from "../contracts/operation.ts";
import { contentHash, toUtf8 } from "../core/bytes.ts";
import { didYouMean, FileError, InputError, inField } from "../core/errors.ts";
import { type ContractFiles, detectContracts, kindOf } from "../files/kinds.ts";
import type { Files } from "../files/paths.ts";
import { extensionOf, findFile } from "../files/paths.ts";
import { lineOfPath, readDataFile } from "../files/yaml.ts";
import { check } from "../inputs/check.ts";
import { type Settings, settingsSchema } from "../inputs/settings.ts";
import { filePart } from "../protocols/reply-files.ts";
import { compileRest, isResourceFile } from "../protocols/rest/compile-rest.ts";
import { compileSelector } from "../protocols/selectors.ts";
import type { Service, ServiceSource, ServiceType } from "../protocols/service.ts";
import { compileSoap } from "../protocols/soap/compile-soap.ts";
import { checkRule, findOperation } from "../rules/rule.ts";
import { ruleWarnings } from "../rules/rule-warnings.ts";
import { MANIFEST, type Manifest, openService, SERVICE_FORMAT } from "./open.ts";
import { Pack, writePack } from "./pack.ts";

/** A compiled service: what the catalog lists, and the bytes that `loadService` opens. */
export interface CompiledService {
  name: string;
  type: ServiceType;
  hash: string;
  paths: string[];
  /** The variables that its settings give a value. An upload that the first release stored lacks the list. */
  variables?: string[];
  pack: Uint8Array;
}

/** What a service that is uploaded or added may be called. */
export const SERVICE_NAME = /^[\p{L}\d_][\p{L}\p{M}\d ._-]{0,99}$/u;

const settingsFileOf = (files: Files) =>
  ["service.yaml", "service.yml", "service.json"].flatMap((name) => findFile(files, name) ?? []);

/** Runs `read`, and turns an error in a field of the settings into one with file and line. */
function inSettings<T>(files: Files, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InputError) || error instanceof FileError) throw error;
    const [file = "service.yaml"] = settingsFileOf(files);
    const { field = "" } = error.details;
    const line = lineOfPath(files.get(file) ?? new Uint8Array(), field.split(/[.[\]]+/).filter(Boolean));
    throw new FileError(file, line, field ? `${field}: ${error.message}` : error.message);
  }
}

function readSettings(files: Files): Settings {
  const [file, second] = settingsFileOf(files);
  if (second) throw new FileError(second, 1, `The settings are also in ${file}. Keep one of the two.`);
  if (!file) return {};
  return inSettings(files, () => {
    const settings = check(settingsSchema, readDataFile(file, files.get(file) ?? new Uint8Array()) ?? {});
    const named = [
      ["contract", settings.contract],
      ...Object.values(settings.imports ?? {}).map((path) => ["imports", path]),
    ];
    for (const [field, path] of named) {
      if (path === undefined || findFile(files, path)) continue;
      throw new InputError(`The file "${path}" is missing.${didYouMean(path, [...files.keys()])}`, { field });
    }
    return settings;
  });
}

function contractsOf({ files, classic }: ServiceSource, { contract }: Settings): ContractFiles {
  if (!classic && contract === undefined) return detectContracts(files);
  const named = classic ? classic.wsdl : findFile(files, contract ?? "");
  return { roots: named === undefined ? [] : [named], spares: [] };
}

function typeOf({ files, classic }: ServiceSource, contract: string | undefined, settings: Settings): ServiceType {
  if (classic) return classic.type;
  if (contract === undefined) return settings.type ?? ([...files.keys()].some(isResourceFile) ? "REST" : "SOAP");
  const kind = kindOf(files.get(contract) ?? new Uint8Array());
  const type = kind === "openapi" || (!kind && /^(json|ya?ml)$/.test(extensionOf(contract))) ? "REST" : "SOAP";
  if (!settings.type || settings.type === type) return type;
  return inSettings(files, () => {
    throw new InputError(`It is ${settings.type}, but ${contract} describes a ${type} service.`, { field: "type" });
  });
}

function checkRules(service: Service): void {
  const { rules = [], runFrom } = service.settings;
  if (runFrom) inField("runFrom", () => compileSelector(runFrom));
  for (const [index, spec] of rules.entries()) {
    inField(`rules[${index}]`, () => {
      const operations =
        spec.operation === undefined ? ownOperations(service.operations) : [findOperation(service, spec.operation)];
      for (const operation of operations) checkRule(spec, service, operation);
    });
  }
}

/** Why a folder gives no operation. A contract that is too broken to be recognised says so itself. */
function explainEmpty({ files }: ServiceSource): FileError {
  for (const [path, bytes] of files) if (/^(json|ya?ml)$/.test(extensionOf(path))) readDataFile(path, bytes);
  const remedy = "Add a WSDL or OpenAPI file, a reply such as GetQuote.xml, or a resource such as topic/_get.json.";
  return new FileError([...files.keys()][0] ?? "", 1, `The service has no operation. ${remedy}`);
}

/** Files in, service out. Throws a `FileError` that names the file and line of a mistake. */
export function compileService(source: ServiceSource): CompiledService {
  const { name, files, classic } = source;
  const settings = classic ? {} : readSettings(files);
  const contracts = contractsOf(source, settings);
  const [contract] = contracts.roots;
  const type = typeOf(source, contract, settings);
  if (type === "REST" && settings.usernameToken) {
    inSettings(files, () => {
      throw new InputError("A REST call has no WS-Security header. Use basicAuth.", { field: "usernameToken" });
    });
  }
  if (settings.security && (type === "SOAP" || contract === undefined)) {
    inSettings(files, () => {
      throw new InputError("Only an OpenAPI contract names credentials. Use basicAuth or usernameToken.", {
        field: "security",
      });
    });
  }
  const {
    operations,
    warnings,
    parts,
    paths = [],
  } = type === "SOAP" ? compileSoap(source, contracts, settings) : compileRest(source, contract, settings);
  if (operations.length === 0) throw explainEmpty(source);

  const fileHashes = [...files].map(([path, bytes]) => [path, contentHash(bytes)]).sort();
  const manifest: Manifest = {
    format: SERVICE_FORMAT,
    name,
    hash: contentHash(toUtf8(JSON.stringify([name, classic, fileHashes]))),
    classic,
    fileNames: [...files.keys()],
    type,
    settings,
    operations,
    warnings,
    hasContract: contract !== undefined,
    paths: [
      ...(settings.paths ?? []).map((path) => new URL(path, "http://host").pathname.replace(/\/$/, "")),
      ...paths,
    ],
  };
  parts.set(MANIFEST, manifest);
  for (const [path, bytes] of files) parts.set(filePart(path), bytes);
  let pack = writePack(parts);
  if (settings.rules || settings.runFrom) {
    const service = openService(manifest, new Pack(pack));
    inSettings(files, () => checkRules(service));
    const doubts = (settings.rules ?? []).flatMap((spec, index) =>
      ruleWarnings(spec, service).map((warning) => `rules[${index}]: ${warning}`),
    );
    manifest.warnings.push(...doubts);
    if (doubts.length > 0) pack = writePack(parts);
  }
  return {
    name,
    type,
    hash: manifest.hash,
    paths: manifest.paths,
    variables: Object.keys(settings.variables ?? {}),
    pack,
  };
}

/** Opens a pack. One that an earlier release compiled is compiled again from the files in it. */
export function loadService(bytes: Uint8Array): Service {
  const pack = new Pack(bytes);
  const manifest = pack.json<Manifest>(MANIFEST);
  if (manifest.format === SERVICE_FORMAT) return openService(manifest, pack);
  const files = new Map(manifest.fileNames.map((path) => [path, pack.bytes(filePart(path))]));
  return loadService(compileService({ name: manifest.name, classic: manifest.classic, files }).pack);
}
