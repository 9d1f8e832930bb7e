import type { Call } from "../calls/call.ts";
import type { HttpReply } from "../calls/reply.ts";
import type { Sending } from "../calls/sending.ts";
import type { CallView } from "../calls/view.ts";
import type { Links } from "../contracts/links.ts";
import type { Security } from "../contracts/openapi/credentials.ts";
import type { JsonSchema } from "../contracts/openapi/json-schema.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import type { Problem } from "../contracts/problem.ts";
import type { Recover } from "../core/errors.ts";
import type { Json, JsonObject } from "../core/json.ts";
import type { Files } from "../files/paths.ts";
import type { OperationOutline } from "../inputs/outline.ts";
import type { Settings } from "../inputs/settings.ts";
import type { Caller, Draft, Fault } from "./draft.ts";
import type { Resources } from "./resources.ts";
import type { RuleHooks } from "./rule-hooks.ts";

export type ServiceType = "SOAP" | "REST";

/** What `ws-mock.properties` says of one operation. */
export interface ClassicOperation {
  /** The input message, or the HTTP method. */
  id: string;
  /** A key of the source's `files`. */
  responseFile?: string;
  status?: number;
  contentType?: string;
  /** With the Content-Disposition that `BINARY=true` adds. */
  headers: [string, string][];
  namespaces?: string[];
}

export interface ClassicService {
  type: ServiceType;
  /** A key of the source's `files`. */
  wsdl?: string;
  ignoreXmlDeclaration: boolean;
  resourcePaths: boolean;
  /** How listings spell header names. */
  headerSpellings?: string[];
  operations: ClassicOperation[];
}

/** What a service has because of how it was found or started, and not because its files say so. */
export interface Preset {
  /** The name of its kind, which is then not detected from its files. */
  kind?: string;
  /** These override the settings in its `service.yaml`. */
  settings?: Settings;
  /** More endpoint paths. */
  paths?: string[];
  /** Set if the service answers at "/" before edgemock's own routes do. */
  precedesOwnRoutes?: true;
}

/** One service as its author wrote it: a folder, an upload, or an entry of `ws-mock.properties`. */
export interface ServiceSource {
  name: string;
  files: Files;
  classic?: ClassicService;
  preset?: Preset;
  /** What was noticed while its files were gathered. */
  warnings?: string[];
}

/** The output of compiling a contract, folder tree or classic definition. */
export interface CompiledProtocol {
  operations: ServiceOperation[];
  warnings: string[];
  /** The files that make up the contract and the default replies. */
  used: string[];
  takesAnyOperation?: boolean;
  /** Endpoint paths besides those in the settings. */
  paths?: string[];
  /** The paths at which the contract says that the real service is. */
  addresses?: string[];
  /** Named pieces, stored compressed and inflated one by one on first use. Bytes are kept as given; the rest as JSON. */
  parts: Map<string, unknown>;
}

export interface Parts {
  has(key: string): boolean;
  /** Inflated on each use. */
  bytes(key: string): Uint8Array;
  /** Inflated once and shared: do not change it. */
  json<T>(key: string): T;
}

/** What a protocol is opened with. */
export interface ServiceDefinition {
  name: string;
  type: ServiceType;
  settings: Settings;
  classic?: ClassicService;
  operations: ServiceOperation[];
  warnings: string[];
  hasContract: boolean;
  /** The name of its `ServiceKind`. */
  kind: string;
  preset?: Preset;
  /** Set where no contract lists its operations, and a call may name any. */
  takesAnyOperation?: boolean;
  /** Every extra endpoint path. */
  paths: string[];
  parts: Parts;
}

/** Where a call belongs. With `refusal`, that reply is sent and journaled, and neither queue nor rules are consulted. */
export type Routing =
  | { operation: ServiceOperation; refusal?: HttpReply; hint?: string }
  | { operation?: undefined; refusal: HttpReply; hint: string };

/** `unchecked` says why the call could not be validated; then it is neither valid nor invalid. */
export interface Validation {
  problems: Problem[];
  unchecked?: string;
  /** Set where it is unchecked only because it is too large. */
  isTooLarge?: true;
}

export const NO_CONTRACT: Validation = { problems: [], unchecked: "Not validated: the operation has no contract." };

export interface SampleRequest {
  method: string;
  /** Path and query below the endpoint: "" or "/pets/1?tag=a". */
  resource: string;
  headers: Record<string, string>;
  body: string;
}

/** `expression` gives its URL, and is empty for an entry of `webhooks`. */
export type Callback = SampleRequest & { expression: string };

/** A contract document that is served from KV. */
export interface ContractDocument {
  /** `contentHash` of `original()`, and its key in KV. */
  hash: string;
  contentType: string;
  original(): Uint8Array;
  /** Points the stored document's addresses and imports at the mock. */
  render(stored: Uint8Array, links: Links): string;
}

/** JSON Schemas (2020-12) of each operation's `data`. They refer to `definitions` as `#/definitions/{name}`. */
export interface DataSchemas {
  /** `replyHeaders` describes a SOAP reply's declared headers, as one object with a field for each, and `parameters` a REST call's. */
  operations: Record<
    string,
    { request: JsonObject; reply: JsonObject; replyHeaders?: JsonObject; parameters?: JsonObject }
  >;
  definitions: Record<string, JsonObject>;
}

export interface CallSchema {
  schema: JsonSchema;
  definitions: Record<string, JsonSchema>;
}

// All that differs between SOAP and REST, for its three audiences. Every method is synchronous and pure.

/** How a service reads a call. */
export interface Protocol {
  /** Picks the operation, and sets `params` or `soap` on the call. It does not throw on bad input. */
  route(view: CallView): Routing;
  /** The payload as JSON; null where there is none, or `recover` (`orElse` unless given) gives up on it. */
  data(operation: ServiceOperation | undefined, view: CallView, recover?: Recover): Json;
  validate(operation: ServiceOperation, view: CallView): Validation;
  /** The path and query parameters that the contract declares and the call has, with their types. */
  parameters?(operation: ServiceOperation, view: CallView): JsonObject | undefined;
  /** The credentials that the contract has the operation ask for, if any. */
  security?(operation: ServiceOperation): Security | undefined;
  /** Changes on top of a call's data, where that is more than replacing its fields. */
  merge?(data: JsonObject, changes: JsonObject): JsonObject;
  /** Frees what it has compiled in wasm memory. It is compiled again on next use. */
  release?(): void;
}

/** How a service writes a reply. Where `call` is optional, it is absent while a reply is being checked at set-up. */
export interface Replies {
  /** Whether a reply's `data` is added to the call's own, as in a pipeline, instead of to a sample. */
  readonly returnsCallData?: boolean;
  /**
   * Calls with the same key get the same default, `data` and fault replies, so those can be built once.
   * Undefined where the reply depends on this very call, as with `wsa:MessageID`.
   */
  replyKey(call: Call): string | undefined;
  /** The status of a reply that is given without one. */
  successStatus(operation: ServiceOperation): number;
  /** Every default reply that comes from a file. */
  replyFiles(): { operation: ServiceOperation; path: string; reply: HttpReply }[];
  /**
   * The one way from a draft to bytes. Throws an `InputError`, with the `field` of the reply's description, for what
   * does not fit the contract.
   */
  write(operation: ServiceOperation, draft: Draft, caller?: Caller): HttpReply;
  /** What `write` makes of an empty draft. */
  defaultReply(operation: ServiceOperation, caller?: Caller): HttpReply;
  /** A refusal of the mock's own, by its fault code. */
  faultReply(fault: Fault, call?: Call): HttpReply;
  /** An error of the mock's own: a Fault in the caller's SOAP version, or problem JSON. */
  errorReply(status: number, message: string, call?: Call): HttpReply;
  /** An error in the shape that the operation declares for this status, if it declares one. */
  declaredError?(operation: ServiceOperation, status: number, message: string, call: Call): HttpReply | undefined;
  /** Present where the service signs its replies. It is the last step before a reply leaves, and the only one that waits. */
  sign?(reply: HttpReply, call: Call, signature?: Sending["signature"]): Promise<HttpReply>;
  /** The type that the contract or a reply file gives a reply with this status, and so a template that names none. */
  templateType(operation: ServiceOperation, status: number | undefined, call?: Call): string | undefined;
  /** The `data` of any reply to this operation; null where it cannot be read. */
  replyData(operation: ServiceOperation, reply: HttpReply): Json;
}

/** What a service says of itself, to people and tools. */
export interface Description {
  /** Checks a default file against the contract, or an upstream's reply to `call`. */
  validateReply(operation: ServiceOperation, reply: HttpReply, call?: Call): Validation;
  /** What of the contract cannot be validated, and why. It may compile the validator. */
  validationWarnings(): string[];
  /** Examples that break their schemas, and schemas that no value fits. It may take seconds. */
  contractWarnings?(): string[];
  /** A valid request. With `data`, the request that carries just that data; throws an `InputError` if it does not fit. */
  sampleRequest(operation: ServiceOperation, data?: Json): SampleRequest;
  /** A valid request with `data` merged into its sample. */
  filledRequest(operation: ServiceOperation, data: Json | undefined): SampleRequest;
  /** The same for a callback of the operation, or one of the contract's own webhooks. */
  callback?(operation: ServiceOperation | undefined, name: string, data: Json | undefined, method?: string): Callback;
  readonly webhookNames?: string[];
  dataSchemas(): DataSchemas;
  /** What the contract says of one operation, for whoever writes a rule. */
  outline?(operation: ServiceOperation): OperationOutline | undefined;
  /** The names of an operation's declared faults. Those of a REST operation are its error statuses. */
  faultNames?(operation: ServiceOperation): string[];
  /** The fault that a reply is, with the `name` of the declared one, if any. */
  faultIn?(operation: ServiceOperation, reply: HttpReply): Fault | undefined;
  /** A schema that has every field which the contract allows in a call's `data`, where it says which those are. */
  callSchema?(operation: ServiceOperation): CallSchema | undefined;
  /** The path and query parameters as one object, and whether the contract gives a call a body besides. */
  parameterSchema?(operation: ServiceOperation): (CallSchema & { hasBody: boolean }) | undefined;
  /** The root document, or an imported one by its decoded name. */
  document(name?: string): ContractDocument | undefined;
}

export interface Service extends ServiceDefinition {
  /** Identifies this version of the service. */
  hash: string;
  fileNames: string[];
  /** The settings and the key of `signReplies` are not among `fileNames`. */
  settingsFile?: string;
  keyFile?: string;
  protocol: Protocol;
  replies: Replies;
  description: Description;
  ruleHooks: RuleHooks;
  /** Present with an OpenAPI contract, whether or not the settings turn them on. */
  resources?: Resources;
  /** By id or alias. */
  operation(name: string): ServiceOperation | undefined;
  /** One of the source's files, for a reply's `file`. */
  file(path: string): Uint8Array | undefined;
}
