import { contentHash, toUtf8 } from "../../core/bytes.ts";
import { FileError } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import type { Files } from "../../files/paths.ts";
import type { Settings } from "../../inputs/settings.ts";
import { parseXmlFile } from "../../xml/file.ts";
import { isXsd } from "../../xml/namespaces.ts";
import { nameOfKey } from "../../xml/tree.ts";
import { mendSchemas } from "../xsd/mend.ts";
import type { SchemaModel } from "../xsd/model.ts";
import { defines, emptyModel, type References, readSchema, type SchemaSource } from "../xsd/read.ts";
import { type ComponentKind, isStandard, standardSchema } from "../xsd/standard.ts";
import { BindingReader, type BoundOperation, type Message, type SoapBinding } from "./bindings.ts";
import { ContractLoader } from "./load.ts";
import { declaredPrefixes } from "./prefixes.ts";
import { Publisher, standardDocumentName } from "./publish.ts";
import { rpcWrapperSchemas } from "./rpc-schemas.ts";

export interface WsdlOperation extends BoundOperation {
  id: string;
  /** Every SOAPAction and `wsa:Action` that its bindings give it. */
  actions: string[];
}

export interface CompiledWsdl {
  operations: WsdlOperation[];
  model: SchemaModel;
  /** The published documents by name. The root's name is "". */
  documents: Map<string, { hash: string; bytes: Uint8Array }>;
  /** The schemas for libxml2, by file name. */
  validation: Map<string, Uint8Array>;
  paths: string[];
  warnings: string[];
}

/** The key of the element that a message puts first in the Body. */
export function payloadKey({ wrapper, parts: [first] }: Message): string | undefined {
  return wrapper ?? (first && (first.element ?? `{}${first.name}`));
}

/** Merges what several bindings say of one operation, and gives each operation its id. */
function identify(bindings: SoapBinding[]): WsdlOperation[] {
  const signature = ({ name, input, output }: BoundOperation) =>
    JSON.stringify([name, input.wrapper, input.parts, input.encoded, output?.parts]);
  const operations = [
    ...groupBy(
      bindings.flatMap((binding) => binding.operations),
      signature,
    ).values(),
  ].map((bound) => ({
    ...(bound[0] as BoundOperation),
    id: "",
    actions: [...new Set(bound.flatMap(({ soapAction, input }) => [soapAction, input.action]))].filter(Boolean),
  }));
  const elementName = ({ input }: BoundOperation) => nameOfKey(payloadKey(input) ?? "").name;
  const byElement = groupBy(operations, elementName);
  const taken = new Set<string>();
  for (const operation of operations) {
    const element = elementName(operation);
    const wanted = element && byElement.get(element)?.length === 1 ? element : operation.name;
    operation.id = wanted;
    for (let number = 2; taken.has(operation.id); number++) operation.id = `${wanted}.${number}`;
    taken.add(operation.id);
  }
  return operations;
}

const MOST_WARNINGS = 20;

export function compileWsdl(
  { name, files }: { name: string; files: Files },
  rootPath: string,
  settings: Settings,
): CompiledWsdl {
  const loader = new ContractLoader(files, settings.imports ?? {});
  loader.load(rootPath);
  const references: References = new Map();
  const bindings = new BindingReader([...loader.files.values()], references).bindings();
  const operations = identify(bindings);
  if (operations.length === 0) {
    throw new FileError(rootPath, 1, "The WSDL binds no operation to SOAP. Add the WSDL that holds its <binding>.");
  }

  const model = { ...emptyModel(), prefixes: {} };
  const undefinedReferences = () =>
    [...references.values()].filter(({ kind, key }) => !isXsd(nameOfKey(key).namespace) && !defines(model, kind, key));
  for (let read = 0; read < loader.schemas.length; ) {
    for (const schema of loader.schemas.slice(read)) readSchema(schema, model, references);
    read = loader.schemas.length;
    for (const namespace of new Set(undefinedReferences().map(({ key }) => nameOfKey(key).namespace)))
      loader.loadNamespace(namespace);
  }

  model.prefixes = declaredPrefixes([...loader.files.values()]);

  const texts = new Map<string, string>();
  const standIns: SchemaSource[] = [];
  const wanted = groupBy(undefinedReferences(), ({ key }) => nameOfKey(key).namespace);
  const linked = [...loader.files.values()].flatMap(({ links }) =>
    links.flatMap((link) => link.standardNamespace ?? []),
  );
  for (const namespace of new Set([...wanted.keys(), ...linked].filter(isStandard))) {
    const used = (wanted.get(namespace) ?? []).map(({ kind, key }): [ComponentKind, string] => [
      kind,
      nameOfKey(key).name,
    ]);
    const path = standardDocumentName(namespace);
    const { root, text } = parseXmlFile(path, toUtf8(standardSchema(namespace, used)));
    standIns.push({ path, root, namespace });
    readSchema({ path, root, namespace }, model, references);
    if (linked.includes(namespace)) texts.set(path, text);
  }

  const publisher = new Publisher(name, settings, loader.files.values(), bindings);
  for (const file of loader.files.values()) texts.set(file.path === rootPath ? "" : file.path, publisher.publish(file));
  const documents = [...texts].map(([key, text]) => {
    const bytes = toUtf8(text);
    return [key, { hash: contentHash(bytes), bytes }] as const;
  });
  return {
    operations,
    model,
    documents: new Map(documents),
    validation: mendSchemas([...loader.schemas, ...standIns, ...rpcWrapperSchemas(operations)]),
    paths: [...publisher.paths],
    warnings: undefinedReferences()
      .slice(0, MOST_WARNINGS)
      .map(
        ({ kind, key, path, line }) => `${path}:${line}: The ${kind} ${key} is not defined, so it accepts anything.`,
      ),
  };
}
