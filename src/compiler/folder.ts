import { FileError } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import { kindOf } from "../files/kinds.ts";
import type { Files } from "../files/paths.ts";
import { extensionOf, findFile } from "../files/paths.ts";
import type { ServiceSource } from "../protocols/service.ts";
import { readClassicServices } from "./classic.ts";
import { type CompiledService, compileService } from "./compile-service.ts";
import { writePack } from "./pack.ts";

/** A service's source, and where its files stand in the folder. */
export type FolderSource = ServiceSource & { folder: string };

function servicesOfFolders(files: Files, taken: Set<string | undefined>): FolderSource[] {
  const nested = [...files.keys()].filter((path) => path.includes("/"));
  return [...groupBy(nested, (path) => path.slice(0, path.indexOf("/")))].flatMap(([name, paths]) => {
    // A folder that only holds what ws-mock.properties names, or schemas for it, is no service of its own.
    if (
      paths.some((path) => taken.has(path)) ||
      paths.every((path) => /^(xsd|md|txt)$/.test(extensionOf(path)) && !path.includes("/_"))
    )
      return [];
    const own = paths.map((path) => [path.slice(name.length + 1), files.get(path) ?? new Uint8Array()] as const);
    return { name, folder: `${name}/`, files: new Map(own) };
  });
}

/** A contract dropped straight into the folder is a service named after its file. */
function servicesOfLooseContracts(files: Files, classic: ServiceSource[]): FolderSource[] {
  const loose = [...files].filter(([path]) => !path.includes("/"));
  const isContract = (bytes: Uint8Array) => kindOf(bytes) === "wsdl" || kindOf(bytes) === "openapi";
  if (classic.length > 0) return [];
  const schemas = [...files].filter(([path]) => extensionOf(path) === "xsd");
  return loose
    .filter(([path, bytes]) => extensionOf(path) !== "md" && isContract(bytes))
    .map(([path, bytes]) => ({ name: serviceNameOf(path), folder: "", files: new Map([[path, bytes], ...schemas]) }));
}

export const serviceNameOf = (fileName: string): string => fileName.replace(/(\.(wsdl|xml|json|ya?ml|zip))+$/i, "");

/** The services of a `responses/` folder, given all its files. */
export function findSources(files: Files): FolderSource[] {
  const properties = findFile(files, "ws-mock.properties");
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

/** Compiles each source. A `FileError` names its file from the root of the folder. */
export function compileSources(sources: FolderSource[]): CompiledService[] {
  const services: CompiledService[] = [];
  for (const source of sources) {
    try {
      const service = compileService(source);
      const [firstFile = ""] = source.files.keys();
      if (services.some(({ name }) => name === service.name))
        throw new FileError(firstFile, 1, `Another service is also named "${service.name}".`);
      const rival = services.find(({ paths }) => paths.some((path) => service.paths.includes(path)));
      if (rival) throw new FileError("service.yaml", 1, `The service "${rival.name}" has one of these paths already.`);
      services.push(service);
    } catch (error) {
      throw error instanceof FileError ? new FileError(source.folder + error.file, error.line, error.reason) : error;
    }
  }
  return services;
}

export const SHIPPED_INDEX = "index";
export type ServiceEntry = Omit<CompiledService, "pack">;

/** All the services that ship with the Worker, as one data module that is not read until a request needs it. */
export function writeShipped(services: CompiledService[]): Uint8Array {
  const index: ServiceEntry[] = services.map(({ pack, ...entry }) => entry);
  return writePack(
    new Map<string, unknown>([[SHIPPED_INDEX, index], ...services.map(({ hash, pack }) => [hash, pack] as const)]),
    0,
  );
}
