import type { Call } from "../../calls/call.ts";
import { isJsonType, isXmlType, parseMediaType } from "../../calls/media-type.ts";
import { problemReply } from "../../calls/problem.ts";
import { emptyReply, type HttpReply, headerOf } from "../../calls/reply.ts";
import { withReplyView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { mergedXml } from "../../contracts/xsd/to-xml.ts";
import { inField } from "../../core/errors.ts";
import { writeExactJson } from "../../core/exact-json.ts";
import type { Json } from "../../core/json.ts";
import { writeElement } from "../../xml/write.ts";
import {
  asWritten,
  type Caller,
  type Content,
  DEFAULT_DRAFT,
  type Draft,
  type Fault,
  finished,
  noExamples,
  refuseSoapHeaders,
} from "../draft.ts";
import { classicReply, contentTypeOfFile, fileContent, filePart, guessContentType } from "../reply-files.ts";
import type { Replies } from "../service.ts";
import type { ReplyFile } from "./compile-rest.ts";
import { defaultContent, describedReply, statusWithExample } from "./described-reply.ts";
import { negotiate, preference } from "./negotiate.ts";
import { mergeData, readPayload } from "./payload.ts";

import type { RestParts } from "./rest-parts.ts";

const statusOfCode = (code = "Server") =>
  /^[45]\d\d$/.test(code) ? Number(code) : /^(Client|Sender)/i.test(code) ? 400 : 500;

/** Whether the contract's media type fits the type that edgemock detected: `application/hal+json` fits JSON. */
function isKindOf(declared: string, seen: string): boolean {
  if (isJsonType(seen)) return isJsonType(declared);
  if (seen === "application/xml") return isXmlType(declared);
  const isVague = seen === "application/octet-stream" || seen === "text/plain";
  return declared === seen || (isVague && !isJsonType(declared) && !isXmlType(declared));
}

export class RestReplies implements Replies {
  constructor(readonly rest: RestParts) {}

  replyData(_operation: ServiceOperation, reply: HttpReply): Json {
    return withReplyView(reply, (view) => readPayload(view, () => view.exactJson));
  }

  replyKey(call: Call): string {
    const { headers, rest } = call;
    const preferences = [preference(call, "code"), preference(call, "example"), rest?.asksForStream, rest?.laterPage];
    return [headers.accept, ...preferences].join("\n");
  }

  #file(
    { id }: ServiceOperation,
    call: Call | undefined,
    status = Number(preference(call, "code")),
  ): ReplyFile | undefined {
    const files = this.rest.index.replyFiles.filter(({ operation }) => operation === id);
    const statusOf = (file: ReplyFile) => file.status ?? 200;
    const hasContract = Boolean(this.rest.contract?.operation(id));
    // If the operation has a contract, a file for an error status is never the default. The contract's success reply is
    // used instead.
    const fallback = Math.min(...files.map(statusOf).filter((each) => each < 300 || !hasContract));
    const wanted = files.some((file) => statusOf(file) === status) || (status && hasContract) ? status : fallback;
    const file = negotiate(
      files.filter((file) => statusOf(file) === wanted),
      ({ path }) => contentTypeOfFile(path),
      call,
    );
    // A JSON file is the reply to a call that wants no stream, so a call that asks for a stream skips the file.
    const isStreamed = call?.rest?.asksForStream && wanted < 300;
    return isStreamed && file && isJsonType(contentTypeOfFile(file.path)) ? undefined : file;
  }

  #classic({ id }: ServiceOperation) {
    return this.rest.service.classic?.operations.find((listed) => listed.id === id);
  }

  successStatus(operation: ServiceOperation): number {
    const given = this.#classic(operation)?.status ?? this.#file(operation, undefined)?.status;
    return given ?? this.rest.contract?.operation(operation.id)?.successStatus ?? 200;
  }

  replyFiles() {
    return this.rest.index.replyFiles.map((file) => ({
      operation: { id: file.operation },
      path: file.path,
      reply: this.#fileReply(file),
    }));
  }

  /** Adds to written content what the contract declares for its status: the headers, and a more exact media type. */
  #described(id: string, content: Content, call: Call | undefined): Content {
    const described = this.rest.contract?.operation(id);
    const own = headerOf(content.headers, "content-type");
    if (!described || own === undefined) return content;
    const type = described.mediaType(content.status, call, (declared) => isKindOf(declared, parseMediaType(own).type));
    // Text is sent as UTF-8. The Content-Type keeps saying so, unless the contract's type names its own charset.
    const charset = type?.startsWith("text/") && !/charset/i.test(type) ? /;\s*charset=.*/.exec(own)?.[0] : "";
    const headers = [
      ["Content-Type", type ? type + (charset ?? "") : own] as const,
      ...described.headers(content.status),
    ];
    return { ...content, headers };
  }

  #fileContent({ operation, path, status }: ReplyFile, call?: Call): Content {
    const body = fileContent(path, this.rest.service.parts.bytes(filePart(path)));
    const usual = this.rest.contract?.operation(operation)?.successStatus ?? 200;
    const headers = [["Content-Type", contentTypeOfFile(path)] as const];
    return this.#described(operation, { status: status ?? usual, headers, body }, call);
  }

  #fileReply(file: ReplyFile): HttpReply {
    return finished(this.#fileContent(file), DEFAULT_DRAFT);
  }

  #default(operation: ServiceOperation, call: Call | undefined): Content {
    const classic = this.#classic(operation);
    if (classic) return classicReply(classic, this.rest.service.parts);
    const described = this.rest.contract?.operation(operation.id);
    const file = described && preference(call, "example") ? undefined : this.#file(operation, call);
    return file ? this.#fileContent(file, call) : described ? defaultContent(described, call) : emptyReply(200);
  }

  /** Merges `data` into the written reply if there is one, or else into the default file or the contract's sample. */
  #data(
    operation: ServiceOperation,
    data: Json,
    call: Call | undefined,
    { status, written, headers = [] }: Partial<Draft>,
  ): Content {
    const described = this.rest.contract?.operation(operation.id);
    const file = this.#file(operation, call, status);
    const own = written?.content.length
      ? finished(asWritten(written, status ?? 200, written.contentType), DEFAULT_DRAFT)
      : undefined;
    const given = (own && this.replyData(operation, own) !== null ? own : undefined) ?? (file && this.#fileReply(file));
    if (described) {
      const sample = given && this.replyData(operation, given);
      return describedReply(described, call, { data, status, sample, type: headerOf(headers, "content-type") });
    }
    const base = given ?? finished(this.#default(operation, call), DEFAULT_DRAFT);
    const contentType = headerOf(base.headers, "content-type") ?? "";
    const { type } = parseMediaType(contentType);
    const typed = (body: string, as: string): Content => ({
      status: base.status,
      headers: [["Content-Type", as]],
      body,
    });
    if (!isXmlType(type) || base.body.length === 0)
      return typed(
        writeExactJson(mergeData(this.replyData(operation, base), data)),
        isJsonType(type) ? contentType : "application/json",
      );
    const tree = withReplyView(base, (view) => view.tree);
    return typed(writeElement(mergedXml(tree, data)).xml, contentType);
  }

  #fault(operation: ServiceOperation, fault: Fault, call: Call | undefined): Content {
    const status = statusOfCode(fault.code);
    const { data } = fault;
    if (data === undefined || !this.rest.contract?.operation(operation.id)?.declares(status))
      return this.faultReply({ ...fault, data: data === undefined ? data : mergeData(undefined, data) });
    return inField("fault.data", () => this.#data(operation, data, call, { status }));
  }

  #example({ id }: ServiceOperation, example: string, { status: given, data }: Draft, call: Call | undefined): Content {
    const described = this.rest.contract?.operation(id);
    if (!described) throw noExamples();
    const status = statusWithExample(described, example, given);
    return inField("data", () => describedReply(described, call, { status, example, data }));
  }

  #content(operation: ServiceOperation, draft: Draft, call: Call | undefined): Content {
    const { fault, data, written, replaces, example } = draft;
    if (example !== undefined) return this.#example(operation, example, draft, call);
    if (fault) return this.#fault(operation, fault, call);
    if (data !== undefined) return inField("data", () => this.#data(operation, data, call, draft));
    if (!written) return this.#default(operation, call);
    const status = draft.status ?? replaces?.status ?? this.successStatus(operation);
    const content = asWritten(written, status, written.contentType ?? guessContentType(written.content));
    // A `body` with its own Content-Type, such as a recording, is a complete message, so the contract adds nothing.
    const isWhole =
      written.origin === "exact" || (written.origin === "body" && headerOf(draft.headers, "content-type"));
    return isWhole ? content : this.#described(operation.id, content, call);
  }

  write(operation: ServiceOperation, draft: Draft, { call }: Caller = {}): HttpReply {
    refuseSoapHeaders(draft);
    return finished(this.#content(operation, draft, call), draft);
  }

  defaultReply(operation: ServiceOperation, caller?: Caller): HttpReply {
    return this.write(operation, DEFAULT_DRAFT, caller);
  }

  faultReply({ code = "Server", message = "Fault", name, data }: Fault): HttpReply {
    return problemReply(statusOfCode(code), message, { code, name, data });
  }

  errorReply(status: number, message: string): HttpReply {
    return problemReply(status, message);
  }

  declaredError(operation: ServiceOperation, status: number, message: string, call: Call): HttpReply | undefined {
    const described = this.rest.contract?.operation(operation.id);
    if (!described?.declaresError(status)) return undefined;
    const file = this.#file(operation, call, status);
    const sample = file && this.replyData(operation, this.#fileReply(file));
    return finished(describedReply(described, call, { status, sample, message }), DEFAULT_DRAFT);
  }

  templateType(operation: ServiceOperation, status: number | undefined, call?: Call): string | undefined {
    const file = this.#file(operation, call, status);
    const named = file && contentTypeOfFile(file.path);
    return (
      this.rest.contract?.operation(operation.id)?.mediaType(status, call) ??
      this.#classic(operation)?.contentType ??
      (named === "application/octet-stream" ? undefined : named)
    );
  }
}
