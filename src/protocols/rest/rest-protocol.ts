import type { Call } from "../../calls/call.ts";
import { isJsonType, isXmlType, parseMediaType } from "../../calls/media-type.ts";
import { problemReply } from "../../calls/problem.ts";
import { emptyReply, headerOf, type Reply, textReply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import { renderOpenApi } from "../../contracts/openapi/document.ts";
import type { Api } from "../../contracts/openapi/model.ts";
import type { Operation } from "../../contracts/operation.ts";
import { NO_SCHEMA } from "../../contracts/xsd/to-data.ts";
import { toXml } from "../../contracts/xsd/to-xml.ts";
import { fromUtf8 } from "../../core/bytes.ts";
import { InputError, inField } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { writeElement } from "../../xml/write.ts";
import { classicReply, contentTypeOfFile, fileBody, filePart } from "../reply-files.ts";
import {
  type ContractDocument,
  type DataSchemas,
  type Fault,
  NO_CONTRACT,
  type Protocol,
  type Routing,
  type SampleRequest,
  type ServiceDefinition,
  type Validation,
} from "../service.ts";
import { ANY_METHOD, PART, type ReplyFile, type RestIndex } from "./compile-rest.ts";
import { negotiate, preference } from "./negotiate.ts";
import { limitPassed, mergeData, readPayload, writeMerged } from "./payload.ts";
import { Contract } from "./rest-contract.ts";
import { matchClassic, ResourceRouter } from "./router.ts";

export class RestProtocol implements Protocol {
  readonly #index: RestIndex;
  readonly #router: ResourceRouter;
  #loadedContract?: Contract;

  constructor(readonly service: ServiceDefinition) {
    this.#index = service.parts.json<RestIndex>(PART.index);
    this.#router = new ResourceRouter(service.operations, this.#index.contract?.basePaths);
  }

  get #contract(): Contract | undefined {
    if (this.#index.contract) this.#loadedContract ??= new Contract(this.service.parts.json<Api>(PART.api));
    return this.#loadedContract;
  }

  route(view: CallView): Routing {
    const { call } = view;
    const { classic, operations } = this.service;
    const match = classic ? matchClassic(call, operations, classic) : this.#router.match(call);
    if ("operation" in match) {
      call.params = match.params;
      const limit = limitPassed(view);
      return {
        operation: match.operation,
        hint: limit?.message,
        refusal: limit && problemReply(limit.status, limit.message),
      };
    }
    const { status, hint, allowed } = match;
    return { hint, refusal: problemReply(status, hint, {}, status === 405 ? [["Allow", allowed.join(", ")]] : []) };
  }

  data(_operation: Operation | undefined, view: CallView): Json {
    return readPayload(view);
  }

  replyData(_operation: Operation, reply: Reply): Json {
    return withReplyView(reply, readPayload);
  }

  validate({ id }: Operation, view: CallView): Validation {
    return this.#contract?.operation(id)?.validate(view) ?? NO_CONTRACT;
  }

  validateReply({ id }: Operation, reply: Reply): Validation {
    return this.#contract?.operation(id)?.validateReply(reply) ?? NO_CONTRACT;
  }

  validationWarnings(): string[] {
    return [];
  }

  replyKey({ headers }: Call): string {
    return `${headers.accept}\n${headers.prefer}`;
  }

  #file({ id }: Operation, call: Call | undefined, status = Number(preference(call, "code"))): ReplyFile | undefined {
    const files = this.#index.replyFiles.filter(({ operation }) => operation === id);
    const statusOf = (file: ReplyFile) => file.status ?? 200;
    const hasContract = Boolean(this.#contract?.operation(id));
    // Beside a contract, a file for an error leaves the contract's success as the default.
    const fallback = Math.min(...files.map(statusOf).filter((each) => each < 300 || !hasContract));
    const wanted = files.some((file) => statusOf(file) === status) || (status && hasContract) ? status : fallback;
    return negotiate(
      files.filter((file) => statusOf(file) === wanted),
      ({ path }) => contentTypeOfFile(path),
      call,
    );
  }

  #classic({ id }: Operation) {
    return this.service.classic?.operations.find((listed) => listed.id === id);
  }

  successStatus(operation: Operation): number {
    const given = this.#classic(operation)?.status ?? this.#file(operation, undefined)?.status;
    return given ?? this.#contract?.operation(operation.id)?.successStatus ?? 200;
  }

  replyFiles() {
    return this.#index.replyFiles.map((file) => ({
      operation: { id: file.operation },
      path: file.path,
      reply: this.#fileReply(file),
    }));
  }

  #fileReply({ operation, path, status }: ReplyFile): Reply {
    const body = fileBody(path, this.service.parts.bytes(filePart(path)));
    const usual = this.#contract?.operation(operation)?.successStatus ?? 200;
    return { status: status ?? usual, headers: [["Content-Type", contentTypeOfFile(path)]], body };
  }

  defaultReply(operation: Operation, call?: Call): Reply {
    const classic = this.#classic(operation);
    if (classic) return classicReply(classic, this.service.parts);
    const file = this.#file(operation, call);
    if (file) return this.#fileReply(file);
    return this.#contract?.operation(operation.id)?.reply(call) ?? emptyReply(200);
  }

  dataReply(operation: Operation, data: Json, call?: Call, status?: number): Reply {
    const described = this.#contract?.operation(operation.id);
    const file = this.#file(operation, call, status);
    if (described)
      return described.reply(call, { data, status, sample: file && this.replyData(operation, this.#fileReply(file)) });
    const base = file ? this.#fileReply(file) : this.defaultReply(operation, call);
    const contentType = headerOf(base.headers, "content-type") ?? "";
    const { type } = parseMediaType(contentType);
    const merged = mergeData(this.replyData(operation, base), data);
    if (!isXmlType(type) || base.body.length === 0) {
      return textReply(
        status ?? base.status,
        isJsonType(type) ? contentType : "application/json",
        writeMerged(merged, base),
      );
    }
    const { namespace, name } = withReplyView(base, (view) => view.tree);
    return textReply(
      status ?? base.status,
      contentType,
      writeElement(toXml(NO_SCHEMA, { namespace, name }, merged)).xml,
    );
  }

  faultReply(
    operation: Operation | undefined,
    { code = "Server", message = "Fault", name, data }: Fault,
    call?: Call,
  ): Reply {
    const status = /^[45]\d\d$/.test(code) ? Number(code) : /^(Client|Sender)/i.test(code) ? 400 : 500;
    const isDeclared = operation && this.#contract?.operation(operation.id)?.declares(status);
    if (isDeclared && data !== undefined) return inField("data", () => this.dataReply(operation, data, call, status));
    return problemReply(status, message, { code, name, data });
  }

  errorReply(status: number, message: string): Reply {
    return problemReply(status, message);
  }

  contentTypeOf(_operation: Operation, body: Uint8Array): string {
    const head = fromUtf8(body.subarray(0, 200)).trimStart();
    if (head.startsWith("<")) return "application/xml";
    if (/^[[{]/.test(head)) return "application/json";
    return /[\0\uFFFD]/.test(head.slice(0, -1)) ? "application/octet-stream" : "text/plain; charset=utf-8";
  }

  sampleRequest({ id, method = "GET", path = "" }: Operation, data?: Json): SampleRequest {
    if (data !== undefined) throw new InputError("Only a SOAP request can be built from data.");
    const described = this.#contract?.operation(id);
    if (described) return described.sampleRequest();
    const taken = this.service.operations.filter((other) => other.path === path).map((other) => other.method);
    const verb =
      method === ANY_METHOD
        ? (["GET", "POST", "PUT", "PATCH", "DELETE"].find((each) => !taken.includes(each)) ?? "OPTIONS")
        : method;
    const hasBody = ["POST", "PUT", "PATCH"].includes(verb);
    const resource = encodeURI(path.replace(/\{[^}]*\}/g, "1001"));
    return {
      method: verb,
      resource,
      headers: hasBody ? { "Content-Type": "application/json" } : {},
      body: hasBody ? "{}" : "",
    };
  }

  dataSchemas(): DataSchemas {
    const operations = this.service.operations.map(({ id }) => [
      id,
      this.#contract?.operation(id)?.dataSchemas() ?? { request: {}, reply: {} },
    ]);
    return { operations: Object.fromEntries(operations), definitions: this.#contract?.api.definitions ?? {} };
  }

  document(name?: string): ContractDocument | undefined {
    const hash = this.#index.contract?.documentHash;
    if (!hash || name) return undefined;
    return {
      hash,
      contentType: "application/json",
      original: () => this.service.parts.bytes(PART.document),
      render: renderOpenApi,
    };
  }
}
