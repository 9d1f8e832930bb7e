import { readRoots } from "../contracts/wsdl/roots.ts";
import { FileError, InputError, orElse } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import { kindOf } from "../files/kinds.ts";
import type { Files } from "../files/paths.ts";
import { extensionOf, findFile } from "../files/paths.ts";
import { CLASSIC_FILE, isDocumentation, isResourceFile, isSettingsFile } from "../files/roles.ts";
import { inSettings } from "../files/settings-file.ts";
import { readDataFile } from "../files/yaml.ts";
import type { ServiceSource } from "../protocols/service.ts";
import { readClassicServices } from "./classic.ts";
import { type CompiledService, compileService } from "./compile-service.ts";
import { encodingWarnings, unusedWarnings } from "./file-warnings.ts";
import { writePack } from "./pack.ts";
import { LAYOUTS } from "./service-kinds.ts";

/** A service's source. `folder` is the prefix of its files in the folder of services: "name/", or "" at the top. */
export type FolderSource = ServiceSource & { folder: string };

const compiles = (source: ServiceSource) => orElse(() => Boolean(compileService(source)), false);

/**
 * Whether a file shows that its folder is meant as a service. A JSON or YAML file that cannot be parsed counts, because
 * it may be a broken contract.
 */
function makesService(path: string, bytes: Uint8Array): boolean {
  if (isSettingsFile(path) || isResourceFile(path) || /^[^/]+\.xml$|\.wsdl$/i.test(path) || isContract(bytes))
    return true;
  const isData = /^(json|ya?ml)$/.test(extensionOf(path)) && !isDocumentation(path);
  return isData && orElse(() => readDataFile(path, bytes), undefined) === undefined;
}

const isContract = (bytes: Uint8Array) => kindOf(bytes) === "wsdl" || kindOf(bytes) === "openapi";

/** The paths of a WSDL and of the files that it imports. If the WSDL does not load, the paths of all `files`. */
function importedBy(wsdl: string, files: Files): string[] {
  if (files.size < 2) return [...files.keys()];
  const read = () =>
    readRoots(files, {}, { roots: [wsdl], spares: [] }, []).flatMap(({ loader }) => [...loader.files.keys()]);
  return orElse(read, [...files.keys()]);
}

function servicesOfFolders(files: Files, taken: Set<string | undefined>): FolderSource[] {
  const nested = [...files.keys()].filter((path) => path.includes("/"));
  return [...groupBy(nested, (path) => path.slice(0, path.indexOf("/")))].flatMap(([name, paths]) => {
    // A folder is not a service if ws-mock.properties names a file in it, or if it holds only schemas and notes.
    if (
      paths.some((path) => taken.has(path)) ||
      paths.every((path) => /^(xsd|md|txt)$/.test(extensionOf(path)) && !path.includes("/_"))
    )
      return [];
    const own = paths.map((path) => [path.slice(name.length + 1), files.get(path) ?? new Uint8Array()] as const);
    const source = { name, folder: `${name}/`, files: new Map(own) };
    const isService = isDocumentation(source.folder)
      ? compiles(source)
      : LAYOUTS.some(({ fits }) => fits(source.files)) || own.some(([path, bytes]) => makesService(path, bytes));
    return isService ? source : [];
  });
}

/** A contract at the top of the folder of services is a service of its own, named after its file. */
function servicesOfLooseContracts(files: Files, classic: ServiceSource[]): FolderSource[] {
  const loose = [...files].filter(([path]) => !path.includes("/"));
  if (classic.length > 0) return [];
  const schemas = [...files].filter(([path]) => extensionOf(path) === "xsd");
  return loose
    .filter(([path, bytes]) => extensionOf(path) !== "md" && isContract(bytes))
    .flatMap(([path, bytes]) => {
      const near = new Map([[path, bytes], ...(kindOf(bytes) === "wsdl" ? schemas : [])]);
      const imported = importedBy(path, near);
      const own = new Map([...near].filter(([each]) => imported.includes(each)));
      const source = { name: serviceNameOf(path), folder: "", files: own };
      return isDocumentation(path) && !compiles(source) ? [] : source;
    });
}

export const serviceNameOf = (fileName: string): string => fileName.replace(/(\.(wsdl|xml|json|ya?ml|zip))+$/i, "");

/**
 * Finds the services among the files of a `responses/` folder. `hasDirectory` is needed because an empty directory does
 * not show in `files`.
 */
export function findSources(files: Files, hasDirectory = (_name: string) => false): FolderSource[] {
  const isEmpty = [...files.keys()].every(isSettingsFile);
  const layout = LAYOUTS.find(({ fits, directory }) => (isEmpty ? hasDirectory(directory) : fits(files)));
  if (!layout) return findOwnSources(files);
  // The folder itself has another tool's layout, and that tool's callers expect the service at "/".
  const { kind, includes } = layout;
  const isOfRoot = ([path]: [string, Uint8Array]) => includes(path) || isSettingsFile(path);
  return [
    { name: kind, folder: "", preset: { kind, paths: [""] }, files: new Map([...files].filter(isOfRoot)) },
    ...findOwnSources(new Map([...files].filter((file) => !isOfRoot(file)))),
  ];
}

function findOwnSources(files: Files): FolderSource[] {
  const properties = findFile(files, CLASSIC_FILE);
  const classic = properties ? readClassicServices(properties, files) : [];
  const taken = new Set(
    classic.flatMap(({ classic: { wsdl, operations = [] } = {} }) => [
      wsdl,
      ...operations.map(({ responseFile }) => responseFile),
    ]),
  );
  return [
    ...classic.map((source) => ({ ...source, folder: "" })),
    ...servicesOfFolders(files, taken),
    ...servicesOfLooseContracts(files, classic),
  ];
}

/** Warns of the files of a `responses/` folder that belong to none of its services. */
export function folderWarnings(files: Files, sources: FolderSource[]): string[] {
  const properties = findFile(files, CLASSIC_FILE);
  const used = new Set(
    sources.flatMap(({ folder, files: own, classic }) => {
      if (!classic?.wsdl) return [...own.keys()].map((path) => folder + path);
      return [
        ...importedBy(classic.wsdl, own),
        ...classic.operations.flatMap(({ responseFile }) => responseFile ?? []),
      ];
    }),
  );
  const unused = new Map([...files].filter(([path]) => path !== properties && !used.has(path)));
  const classicWsdls = sources.flatMap(({ classic }) => classic?.wsdl ?? []);
  const decoded = [...files].filter(([path]) => path === properties || classicWsdls.includes(path));
  return [...unusedWarnings(unused), ...decoded.flatMap(([path, bytes]) => encodingWarnings(path, bytes))];
}

/** Throws if a service of another name already has one of this service's paths. */
export function checkPathsAreFree(service: ServiceEntry, others: ServiceEntry[]): void {
  for (const path of service.paths) {
    const owner = others.find(({ name, paths }) => name !== service.name && paths.includes(path));
    if (owner)
      throw new InputError(`The service "${owner.name}" already has the path "${path || "/"}".`, {
        status: 409,
        field: "paths",
      });
  }
}

/** Compiles each source. The path in a `FileError` is relative to the folder of services. */
export function compileSources(sources: FolderSource[], compile = compileService): CompiledService[] {
  const services: CompiledService[] = [];
  for (const source of sources) {
    try {
      const service = compile(source);
      const [firstFile = ""] = source.files.keys();
      if (services.some(({ name }) => name === service.name))
        throw new FileError(firstFile, 1, `Another service is also named "${service.name}".`);
      inSettings(source.files, () => checkPathsAreFree(service, services));
      services.push(service);
    } catch (error) {
      throw error instanceof FileError ? new FileError(source.folder + error.file, error.line, error.reason) : error;
    }
  }
  return services;
}

export const SHIPPED_INDEX = "index";
export type ServiceEntry = Omit<CompiledService, "pack">;

/**
 * Packs all the services that ship with the Worker into one data module, which is read only when a request needs it.
 */
export function writeShipped(services: CompiledService[]): Uint8Array {
  const index: ServiceEntry[] = services.map(({ pack, ...entry }) => entry);
  return writePack(
    new Map<string, unknown>([[SHIPPED_INDEX, index], ...services.map(({ hash, pack }) => [hash, pack] as const)]),
    0,
  );
}
