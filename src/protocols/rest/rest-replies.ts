import type { Call } from "../../calls/call.ts";
import { isJsonType, isXmlType, parseMediaType } from "../../calls/media-type.ts";
import { problemReply } from "../../calls/problem.ts";
import { emptyReply, headerOf, type Reply, textReply } from "../../calls/reply.ts";
import { withReplyView } from "../../calls/view.ts";
import type { Operation } from "../../contracts/operation.ts";
import { NO_SCHEMA } from "../../contracts/xsd/to-data.ts";
import { toXml } from "../../contracts/xsd/to-xml.ts";
import { fromUtf8 } from "../../core/bytes.ts";
import { inField } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { writeElement } from "../../xml/write.ts";
import { classicReply, contentTypeOfFile, fileBody, filePart } from "../reply-files.ts";
import type { Fault, Replies } from "../service.ts";
import type { ReplyFile } from "./compile-rest.ts";
import { negotiate, preference } from "./negotiate.ts";
import { mergeData, readPayload, writeMerged } from "./payload.ts";

import type { RestParts } from "./rest-parts.ts";

export class RestReplies implements Replies {
  constructor(readonly rest: RestParts) {}

  replyData(_operation: Operation, reply: Reply): Json {
    return withReplyView(reply, readPayload);
  }

  replyKey({ headers }: Call): string {
    return `${headers.accept}\n${headers.prefer}`;
  }

  #file({ id }: Operation, call: Call | undefined, status = Number(preference(call, "code"))): ReplyFile | undefined {
    const files = this.rest.index.replyFiles.filter(({ operation }) => operation === id);
    const statusOf = (file: ReplyFile) => file.status ?? 200;
    const hasContract = Boolean(this.rest.contract?.operation(id));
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
    return this.rest.service.classic?.operations.find((listed) => listed.id === id);
  }

  successStatus(operation: Operation): number {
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

  #fileReply({ operation, path, status }: ReplyFile): Reply {
    const body = fileBody(path, this.rest.service.parts.bytes(filePart(path)));
    const usual = this.rest.contract?.operation(operation)?.successStatus ?? 200;
    return { status: status ?? usual, headers: [["Content-Type", contentTypeOfFile(path)]], body };
  }

  defaultReply(operation: Operation, call?: Call): Reply {
    const classic = this.#classic(operation);
    if (classic) return classicReply(classic, this.rest.service.parts);
    const file = this.#file(operation, call);
    if (file) return this.#fileReply(file);
    return this.rest.contract?.operation(operation.id)?.reply(call) ?? emptyReply(200);
  }

  dataReply(operation: Operation, data: Json, call?: Call, status?: number): Reply {
    const described = this.rest.contract?.operation(operation.id);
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
    const isDeclared = operation && this.rest.contract?.operation(operation.id)?.declares(status);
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
}
