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
  /** These include the Content-Disposition header that `BINARY=true` adds. */
  headers: [string, string][];
  namespaces?: string[];
}

export interface ClassicService {
  type: ServiceType;
  /** A key of the source's `files`. */
  wsdl?: string;
  ignoreXmlDeclaration: boolean;
  resourcePaths: boolean;
  /** How to spell header names when recorded calls are listed. */
  headerSpellings?: string[];
  operations: ClassicOperation[];
}

/** Options that a service gets from the way it was found or started, and not from its files. */
export interface Preset {
  /** The name of the service's kind. If this is set, the kind is not detected from the files. */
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
  /** Warnings that arose while the files were being gathered. */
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
  /** The paths at which the real service is found, according to the contract. */
  addresses?: string[];
  /**
   * The named parts of the pack. Each is stored compressed, and is inflated on first use. A `Uint8Array` is stored as
   * it is, and any other value as JSON.
   */
  parts: Map<string, unknown>;
}

/** Reads the named parts of a service's pack. */
export interface Parts {
  has(key: string): boolean;
  /** Inflated on each use. */
  bytes(key: string): Uint8Array;
  /** Inflated once and shared: do not change it. */
  json<T>(key: string): T;
}

/** The compiled data from which `ServiceKind.open` builds a service. */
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
  /** Set if no contract lists the operations, so that a call may name any operation. */
  takesAnyOperation?: boolean;
  /** Every extra endpoint path. */
  paths: string[];
  parts: Parts;
}

/**
 * The result of routing a call. If `refusal` is set, that reply is sent and journaled, and the queue and the rules are
 * skipped.
 */
export type Routing =
  | { operation: ServiceOperation; refusal?: HttpReply; hint?: string }
  | { operation?: undefined; refusal: HttpReply; hint: string };

/**
 * If `unchecked` is set, it says why the message could not be validated. The message is then neither valid nor invalid.
 */
export interface Validation {
  problems: Problem[];
  unchecked?: string;
  /** Set if the only reason for `unchecked` is the size of the message. */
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

/** `expression` is the OpenAPI runtime expression for the callback's URL. It is empty for an entry of `webhooks`. */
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
  /**
   * `replyHeaders` describes the declared headers of a SOAP reply, and `parameters` the parameters of a REST call. Each
   * is the schema of one object, with a field for each header or parameter.
   */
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

// The next three interfaces hold everything that differs between SOAP and REST. Their methods are synchronous and pure,
// except for `Replies.sign` and where a comment names an effect.

/** How a service reads a call. */
export interface Protocol {
  /** Picks the operation, and sets `params` or `soap` on the call. It does not throw on bad input. */
  route(view: CallView): Routing;
  /**
   * The call's payload as JSON, or null if it has none. `recover` decides which read errors give null instead of being
   * thrown. The default is `orElse`.
   */
  data(operation: ServiceOperation | undefined, view: CallView, recover?: Recover): Json;
  validate(operation: ServiceOperation, view: CallView): Validation;
  /** The declared path and query parameters that the call has, converted to the contract's types. */
  parameters?(operation: ServiceOperation, view: CallView): JsonObject | undefined;
  /** The credentials that the contract requires for this operation, if any. */
  security?(operation: ServiceOperation): Security | undefined;
  /** Applies changes to a call's data. A protocol needs this only if replacing top-level fields is not enough. */
  merge?(data: JsonObject, changes: JsonObject): JsonObject;
  /** Frees the schemas that the protocol has compiled in wasm memory. They are compiled again on next use. */
  release?(): void;
}

/** How a service writes a reply. Where `call` is optional, it is absent while a reply is being checked at set-up. */
export interface Replies {
  /** If true, a reply's `data` is merged into the call's data, as in a pipeline, instead of into a sample. */
  readonly returnsCallData?: boolean;
  /**
   * A cache key. Calls with the same key get the same default, `data` and fault replies, so each of those replies can
   * be built once. Undefined if the reply depends on the individual call, as it does with `wsa:MessageID`.
   */
  replyKey(call: Call): string | undefined;
  /** The status to use for a reply that does not specify one. */
  successStatus(operation: ServiceOperation): number;
  /** Every default reply that comes from a file. */
  replyFiles(): { operation: ServiceOperation; path: string; reply: HttpReply }[];
  /**
   * Turns a draft into bytes. Every draft goes through this method. If the draft does not fit the contract, this throws
   * an `InputError` whose `field` is the reply's key at fault, such as `data`.
   */
  write(operation: ServiceOperation, draft: Draft, caller?: Caller): HttpReply;
  /** The reply that `write` gives for an empty draft. */
  defaultReply(operation: ServiceOperation, caller?: Caller): HttpReply;
  /** The reply with which the mock itself refuses a call. The fault's code decides the status. */
  faultReply(fault: Fault, call?: Call): HttpReply;
  /** The reply for an error that the mock itself reports: a Fault in the caller's SOAP version, or problem JSON. */
  errorReply(status: number, message: string, call?: Call): HttpReply;
  /** An error in the shape that the operation declares for this status, if it declares one. */
  declaredError?(operation: ServiceOperation, status: number, message: string, call: Call): HttpReply | undefined;
  /**
   * Present if the service signs its replies. Signing is the last step before a reply is sent, and the only
   * asynchronous one.
   */
  sign?(reply: HttpReply, call: Call, signature?: Sending["signature"]): Promise<HttpReply>;
  /**
   * The content type that the contract or a reply file gives to a reply with this status. A template that names no
   * content type gets this type.
   */
  templateType(operation: ServiceOperation, status: number | undefined, call?: Call): string | undefined;
  /** The `data` of any reply to this operation; null where it cannot be read. */
  replyData(operation: ServiceOperation, reply: HttpReply): Json;
}

/** What a service can tell people and tools about itself: samples, schemas, documents and warnings. */
export interface Description {
  /** Checks a reply against the contract. The reply is either a default file, or an upstream's reply to `call`. */
  validateReply(operation: ServiceOperation, reply: HttpReply, call?: Call): Validation;
  /** Says which parts of the contract cannot be validated, and why. This may have to compile the validator. */
  validationWarnings(): string[];
  /** Examples that break their schemas, and schemas that no value fits. It may take seconds. */
  contractWarnings?(): string[];
  /**
   * A valid sample request. If `data` is given, the request carries only that data, and this throws an `InputError` if
   * the data does not fit the contract.
   */
  sampleRequest(operation: ServiceOperation, data?: Json): SampleRequest;
  /** A valid request with `data` merged into its sample. */
  filledRequest(operation: ServiceOperation, data: Json | undefined): SampleRequest;
  /** Like `filledRequest`, for a callback of the operation or an entry of the contract's `webhooks`. */
  callback?(operation: ServiceOperation | undefined, name: string, data: Json | undefined, method?: string): Callback;
  readonly webhookNames?: string[];
  dataSchemas(): DataSchemas;
  /** What the contract says of one operation, for whoever writes a rule. */
  outline?(operation: ServiceOperation): OperationOutline | undefined;
  /** The names of an operation's declared faults. Those of a REST operation are its error statuses. */
  faultNames?(operation: ServiceOperation): string[];
  /**
   * Reads a reply as a fault, or gives undefined if it is not one. `name` is set if the contract declares the fault.
   */
  faultIn?(operation: ServiceOperation, reply: HttpReply): Fault | undefined;
  /** A schema with every field that the contract allows in a call's `data`. Undefined if the contract does not say. */
  callSchema?(operation: ServiceOperation): CallSchema | undefined;
  /**
   * The schema of the path and query parameters as one object. `hasBody` says whether the operation also has a body.
   */
  parameterSchema?(operation: ServiceOperation): (CallSchema & { hasBody: boolean }) | undefined;
  /** The root document, or an imported one by its decoded name. */
  document(name?: string): ContractDocument | undefined;
}

export interface Service extends ServiceDefinition {
  /** Identifies this version of the service. */
  hash: string;
  fileNames: string[];
  /** `fileNames` leaves out these two: the settings file, and the private key of `signReplies`. */
  settingsFile?: string;
  keyFile?: string;
  protocol: Protocol;
  replies: Replies;
  description: Description;
  ruleHooks: RuleHooks;
  /** Present if the service has an OpenAPI contract, whether or not the setting `resources` is on. */
  resources?: Resources;
  /** Finds an operation by its id or by an alias. */
  operation(name: string): ServiceOperation | undefined;
  /** One of the source's files, for a reply's `file`. */
  file(path: string): Uint8Array | undefined;
}
