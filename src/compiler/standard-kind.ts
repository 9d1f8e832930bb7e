// The usual kind of service: SOAP or REST, described by a contract, by reply files or by `ws-mock.properties`.

import { FileError } from "../core/errors.ts";
import { type ContractFiles, detectContracts, kindOf } from "../files/kinds.ts";
import { extensionOf, type Files, findFile } from "../files/paths.ts";
import { isDocumentation, isResourceFile, isSettingsFile } from "../files/roles.ts";
import { readDataFile } from "../files/yaml.ts";
import type { Settings } from "../inputs/settings.ts";
import { checkSettingsFit, refuseSetting } from "../protocols/check-settings.ts";
import { compileRest } from "../protocols/rest/compile-rest.ts";
import { RestResources } from "../protocols/rest/resources/rest-resources.ts";
import { RestDescription } from "../protocols/rest/rest-description.ts";
import { RestParts } from "../protocols/rest/rest-parts.ts";
import { RestProtocol } from "../protocols/rest/rest-protocol.ts";
import { RestReplies } from "../protocols/rest/rest-replies.ts";
import type { ServiceDefinition, ServiceSource, ServiceType } from "../protocols/service.ts";
import type { CompiledKind, ServiceKind } from "../protocols/service-kind.ts";
import { compileSoap } from "../protocols/soap/compile-soap.ts";
import { SoapContract } from "../protocols/soap/soap-contract.ts";
import { SoapDescription } from "../protocols/soap/soap-description.ts";
import { SoapProtocol } from "../protocols/soap/soap-protocol.ts";
import { SoapReplies } from "../protocols/soap/soap-replies.ts";
import { unusedWarnings } from "./file-warnings.ts";

function contractsOf({ files, classic }: ServiceSource, { contract }: Settings, candidates: Files): ContractFiles {
  if (!classic && contract === undefined) return detectContracts(candidates);
  const named = classic ? classic.wsdl : findFile(files, contract ?? "");
  return { roots: named === undefined ? [] : [named], spares: [] };
}

/** Whether the service has an `upstream` and nothing else that could show if it is SOAP or REST. */
const hasOnlyUpstream = (files: Files, { type, upstream, rules }: Settings) =>
  Boolean(
    upstream && !type && !rules && [...files.keys()].every((path) => isSettingsFile(path) || isDocumentation(path)),
  );

const LIKE_SOAP = /soap|wsdl|\.(svc|asmx|jws)\b|\/ws(\/|$)/i;

function typeOf({ files, classic }: ServiceSource, contract: string | undefined, settings: Settings): ServiceType {
  if (classic) return classic.type;
  if (contract === undefined && hasOnlyUpstream(files, settings))
    return LIKE_SOAP.test(settings.upstream?.url ?? "") ? "SOAP" : "REST";
  if (contract === undefined) return settings.type ?? ([...files.keys()].some(isResourceFile) ? "REST" : "SOAP");
  const kind = kindOf(files.get(contract) ?? new Uint8Array());
  const type = kind === "openapi" || (!kind && /^(json|ya?ml)$/.test(extensionOf(contract))) ? "REST" : "SOAP";
  if (!settings.type || settings.type === type) return type;
  return refuseSetting(files, "type", `The type is ${settings.type}, but ${contract} describes a ${type} service.`);
}

/**
 * The error for a folder that has no operation. Its JSON and YAML files are parsed first, so that a contract which is
 * too broken to be recognised throws its own syntax error instead.
 */
function explainEmpty({ files }: ServiceSource): FileError {
  for (const [path, bytes] of files) if (/^(json|ya?ml)$/.test(extensionOf(path))) readDataFile(path, bytes);
  const remedy =
    "Add a WSDL or OpenAPI file, a reply such as GetQuote.xml, a resource such as topic/_get.json, or an upstream.";
  const reason = [
    "The service has no operation.",
    remedy,
    ...unusedWarnings(files, { type: "REST", operations: [] }).filter((text) => text.endsWith("?")),
  ];
  return new FileError([...files.keys()][0] ?? "", 1, reason.join(" "));
}

function compile(source: ServiceSource, settings: Settings, candidates: Files): CompiledKind {
  const contracts = contractsOf(source, settings, candidates);
  const [contract] = contracts.roots;
  const hasContract = contract !== undefined;
  const type = typeOf(source, contract, settings);
  checkSettingsFit(source.files, settings, type, hasContract);
  const compiled = type === "SOAP" ? compileSoap(source, contracts, settings) : compileRest(source, contract, settings);
  // An OpenAPI document that compiles has operations or webhooks.
  if (compiled.operations.length === 0 && !compiled.takesAnyOperation && (type === "SOAP" || !hasContract))
    throw explainEmpty(source);
  const guessed =
    !hasContract && hasOnlyUpstream(source.files, settings)
      ? [`The upstream's URL suggests a ${type} service. Confirm that with "type: ${type}", or set the other type.`]
      : [];
  return { ...compiled, type, hasContract, warnings: [...compiled.warnings, ...guessed] };
}

function openSoap(definition: ServiceDefinition) {
  const contract = new SoapContract(definition);
  return {
    protocol: new SoapProtocol(contract),
    replies: new SoapReplies(contract),
    description: new SoapDescription(contract),
  };
}

function openRest(definition: ServiceDefinition) {
  const rest = new RestParts(definition);
  const replies = new RestReplies(rest);
  const resources = definition.hasContract ? new RestResources(replies) : undefined;
  return { protocol: new RestProtocol(rest), replies, description: new RestDescription(rest), resources };
}

export const standardKind: ServiceKind = {
  name: "standard",
  recognises: () => true,
  compile,
  open: (definition) => (definition.type === "SOAP" ? openSoap : openRest)(definition),
};
