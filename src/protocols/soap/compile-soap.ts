import { namesOf, type ServiceOperation } from "../../contracts/operation.ts";
import {
  type CompiledWsdl,
  compileWsdl,
  type PortAddress,
  type WsdlOperation,
} from "../../contracts/wsdl/compile-wsdl.ts";
import { payloadName } from "../../contracts/wsdl/operations.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { didYouMean, FileError, InputError } from "../../core/errors.ts";
import { decodeText } from "../../core/text.ts";
import { readSigningKeyPair } from "../../files/key-pair.ts";
import { type ContractFiles, kindOf } from "../../files/kinds.ts";
import { baseName, extensionOf, findFile } from "../../files/paths.ts";
import type { Settings } from "../../inputs/settings.ts";
import { parseMessage } from "../../xml/document.ts";
import type { CompiledProtocol, ServiceSource } from "../service.ts";

/** The part of the pack that every call to a SOAP service reads. */
export interface SoapIndex {
  /** Absent without a WSDL. */
  operations?: WsdlOperation[];
  /** The path of the first root WSDL. */
  root?: string;
  ports: PortAddress[];
  /** Pairs of an operation's id and the path of its default reply file. */
  replyFiles: [string, string][];
  /** Name and hash of each published document. */
  documents: [string, string][];
  validationFiles: string[];
}

export const SOAP_PART = {
  index: "soap",
  model: "model",
  keyPair: "key-pair",
  document: (name: string) => `documents/${name || "."}`,
  validation: (name: string) => `validation/${name}`,
};

function checkWellFormed(path: string, bytes: Uint8Array): void {
  try {
    // A payload may have several top-level elements, so it is parsed inside a wrapper element.
    if (/<(\w+:)?Envelope[\s>]|<\?xml/.test(decodeText(bytes))) parseMessage(bytes);
    else parseMessage(`<payload>${decodeText(bytes)}</payload>`);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const [place = "", line = 1] = /line (\d+): /.exec(error.message) ?? [];
    throw new FileError(path, Number(line), error.message.replace(place, ""));
  }
}

/** Pairs files such as `GetQuote.xml` with operations. Without a WSDL, each such file adds an operation to the list. */
function findReplyFiles(
  { files }: ServiceSource,
  operations: ServiceOperation[],
  hasWsdl: boolean,
  settings: Settings,
  warnings: string[],
) {
  const usedByRules = JSON.stringify(settings.rules ?? []).toLowerCase();
  const found: [string, string][] = [];
  for (const [path, bytes] of files) {
    if (path.includes("/") || extensionOf(path) !== "xml" || kindOf(bytes)) continue;
    const name = path.slice(0, -".xml".length);
    const isNamed = (fold: (text: string) => string) => (operation: ServiceOperation) =>
      namesOf(operation).some((each) => fold(each) === fold(name));
    const operation = operations.find(isNamed(String)) ?? operations.find(isNamed((text) => text.toLowerCase()));
    if (!operation && usedByRules.includes(path.toLowerCase())) continue;
    if (!operation && hasWsdl) {
      warnings.push(
        `${path}: No operation has this name, so it is no default reply.${didYouMean(
          name,
          operations.flatMap(namesOf),
        )}`,
      );
      continue;
    }
    checkWellFormed(path, bytes);
    if (!operation) operations.push({ id: name });
    found.push([operation?.id ?? name, path]);
  }
  return found;
}

/** If there are several root WSDLs, each operation gets an alias with its file's name, as in `v2.GetQuote`. */
function listOperations(roots: CompiledWsdl["roots"]): ServiceOperation[] {
  return roots.flatMap(({ path, operations }) =>
    operations.map((operation) => {
      const { id, name } = operation;
      const stem = baseName(path).replace(/\.\w+$/, "");
      const inFile = roots.length > 1 ? [payloadName(operation) || name, name].map((each) => `${stem}.${each}`) : [];
      const aliases = [...new Set([name, ...inFile])].filter((alias) => alias !== id);
      return { id, aliases: aliases.length > 0 ? aliases : undefined };
    }),
  );
}

export function compileSoap(whole: ServiceSource, contracts: ContractFiles, settings: Settings): CompiledProtocol {
  const [key, certificate] = [settings.signReplies?.key, settings.signReplies?.certificate].map(
    (name) => name && findFile(whole.files, name),
  );
  // Whatever the key's file is called, it must not become a reply or a served document.
  const source = { ...whole, files: new Map([...whole.files].filter(([path]) => path !== key)) };
  const wsdl = contracts.roots.length > 0 ? compileWsdl(source, contracts, settings) : undefined;
  const warnings = wsdl?.warnings ?? [];
  const operations = listOperations(wsdl?.roots ?? []);
  for (const { id } of source.classic?.operations ?? []) {
    if (!operations.some((known) => known.id === id || known.aliases?.includes(id))) operations.push({ id });
  }
  if (!wsdl && !source.classic) {
    for (const id of new Set(settings.rules?.flatMap((rule) => rule.operation ?? []))) operations.push({ id });
  }
  const index: SoapIndex = {
    operations: wsdl?.operations,
    root: wsdl?.roots[0]?.path,
    ports: (wsdl?.ports ?? []).filter(({ segment, paths }) => segment || paths.length > 0),
    replyFiles: source.classic ? [] : findReplyFiles(source, operations, Boolean(wsdl), settings, warnings),
    documents: [...(wsdl?.documents ?? [])].map(([name, { hash }]) => [name, hash]),
    validationFiles: [...(wsdl?.validation.keys() ?? [])],
  };
  const parts = new Map<string, unknown>([[SOAP_PART.index, index]]);
  if (wsdl) parts.set(SOAP_PART.model, wsdl.model);
  for (const [name, { bytes }] of wsdl?.documents ?? []) parts.set(SOAP_PART.document(name), bytes);
  for (const [name, bytes] of wsdl?.validation ?? []) parts.set(SOAP_PART.validation(name), bytes);
  const used = [...(wsdl?.sources ?? []), ...index.replyFiles.map(([, path]) => path)];
  if (key && certificate) {
    const file = (path: string): [string, Uint8Array] => [path, whole.files.get(path) ?? NO_BYTES];
    parts.set(SOAP_PART.keyPair, readSigningKeyPair(file(key), file(certificate)));
    used.push(key, certificate);
  }
  const paths = [...new Set(index.ports.flatMap((port) => port.paths))];
  return {
    operations,
    warnings,
    used,
    parts,
    paths,
    addresses: wsdl?.addresses,
    takesAnyOperation: !wsdl && Boolean(settings.upstream),
  };
}
