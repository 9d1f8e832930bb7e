import { contentHash, toUtf8 } from "../../core/bytes.ts";
import { groupBy } from "../../core/group-by.ts";
import type { ContractFiles } from "../../files/kinds.ts";
import type { Files } from "../../files/paths.ts";
import type { Settings } from "../../inputs/settings.ts";
import { parseXmlFile } from "../../xml/file.ts";
import { nameOfKey } from "../../xml/tree.ts";
import { mendSchemas } from "../xsd/mend.ts";
import type { SchemaModel } from "../xsd/model.ts";
import { type References, readSchema } from "../xsd/read.ts";
import { type ComponentKind, isStandard, standardSchema } from "../xsd/standard.ts";
import { identify, type WsdlOperation } from "./operations.ts";
import { listPorts, writtenPaths } from "./ports.ts";
import { declaredPrefixes } from "./prefixes.ts";
import { Publisher, singleDocumentName, standardDocumentName } from "./publish.ts";
import { mergeModels, type Root, readRoots, undefinedReferences } from "./roots.ts";
import { rpcWrapperSchemas } from "./rpc-schemas.ts";
import { writeSingleWsdl } from "./single-wsdl.ts";

export type { WsdlOperation };

/** The addresses at which a call reaches one particular port. */
export interface PortAddress {
  /** The path segment after the endpoint. */
  segment?: string;
  /** The full paths that the `wsdlPortLayout` setting gives the port. */
  paths: string[];
  /** The index of the port's binding among all the service's bindings, as in `WsdlOperation.bindings`. */
  binding: number;
  /** The path of its root WSDL. */
  root: string;
}

export interface CompiledWsdl {
  /** Each root WSDL, and the operations that it adds. */
  roots: { path: string; operations: WsdlOperation[] }[];
  operations: WsdlOperation[];
  ports: PortAddress[];
  /** The URL paths of the ports' addresses in the original WSDL. */
  addresses: string[];
  model: SchemaModel;
  /** The documents to serve, by name. A document's name is its file's path, except that the first root's is "". */
  documents: Map<string, { hash: string; bytes: Uint8Array }>;
  /** The schemas for libxml2, by file name. */
  validation: Map<string, Uint8Array>;
  warnings: string[];
  /** The paths of the files that make up the contract. */
  sources: string[];
}

const MOST_WARNINGS = 20;

const linkedStandards = ({ loader }: Root) =>
  [...loader.files.values()].flatMap(({ links }) => links.flatMap((link) => link.standardNamespace ?? []));

/**
 * Generates a permissive schema for each standard namespace that the contract uses without supplying a schema. Adds
 * these stand-ins to the model, and returns them.
 */
function addStandIns(roots: Root[], model: SchemaModel, references: References) {
  const wanted = groupBy(undefinedReferences(references, model), ({ key }) => nameOfKey(key).namespace);
  return [...new Set([...wanted.keys(), ...roots.flatMap(linkedStandards)])].filter(isStandard).map((namespace) => {
    const used = (wanted.get(namespace) ?? []).map(({ kind, key }): [ComponentKind, string] => [
      kind,
      nameOfKey(key).name,
    ]);
    const file = parseXmlFile(standardDocumentName(namespace), toUtf8(standardSchema(namespace, used)));
    readSchema({ ...file, namespace }, model, references);
    return { ...file, namespace };
  });
}

export function compileWsdl(
  { name, files }: { name: string; files: Files },
  contracts: ContractFiles,
  settings: Settings,
): CompiledWsdl {
  const warnings: string[] = [];
  const roots = readRoots(files, settings.imports ?? {}, contracts, warnings);
  const bindings = roots.map((root) => root.bindings);
  const operations = identify(bindings);
  const model = mergeModels(roots);
  model.prefixes = Object.assign(
    {},
    ...roots.map(({ loader }) => declaredPrefixes([...loader.files.values()])).reverse(),
  );
  const references: References = new Map(roots.flatMap((root) => [...root.references]));
  const standIns = addStandIns(roots, model, references);

  const documents: CompiledWsdl["documents"] = new Map();
  const add = (key: string, text: string) => {
    const bytes = toUtf8(text);
    if (!documents.has(key)) documents.set(key, { hash: contentHash(bytes), bytes });
  };
  const nameOf = (path: string) => (path === roots[0]?.path ? "" : path);
  const portsOfRoots = listPorts(bindings);
  const ports = roots.flatMap((root, index) => {
    const loaded = [...root.loader.files.values()];
    const own = portsOfRoots[index] ?? [];
    const publisher = new Publisher(name, settings, loaded, own);
    const standards = linkedStandards(root);
    const linked = standIns.filter(({ namespace }) => standards.includes(namespace));
    for (const { path, text } of linked) add(path, text);
    for (const file of loaded) add(nameOf(file.path), publisher.publish(file, nameOf));
    if (loaded.length > 1 || linked.length > 0) {
      const single = writeSingleWsdl(loaded, [...root.loader.schemas, ...linked], publisher.services);
      add(singleDocumentName(nameOf(root.path)), single);
    }
    return own.map((port) => ({
      segment: port.segment,
      paths: publisher.paths.get(port) ?? [],
      binding: bindings.flat().indexOf(port.binding),
      root: root.path,
    }));
  });

  for (const { kind, key, path, line } of undefinedReferences(references, model).slice(0, MOST_WARNINGS))
    warnings.push(`${path}:${line}: The ${kind} ${key} is not defined, so it accepts anything.`);
  const schemas = roots.flatMap(({ loader }) => loader.schemas);
  return {
    roots: roots.map(({ path }, index) => ({ path, operations: operations[index] ?? [] })),
    operations: operations.flat(),
    ports,
    addresses: portsOfRoots.flat().flatMap(writtenPaths),
    model,
    documents,
    validation: mendSchemas([...schemas, ...standIns, ...rpcWrapperSchemas(operations.flat())]),
    warnings,
    sources: roots.flatMap(({ loader }) => [...loader.files.keys()]),
  };
}
