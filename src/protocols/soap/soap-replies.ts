import type { Call } from "../../calls/call.ts";
import { type HttpReply, headerOf, mergeHeaders } from "../../calls/reply.ts";
import type { Sending } from "../../calls/sending.ts";
import { withReplyView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { InputError, orElse } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { SigningKeyPair } from "../../files/key-pair.ts";
import {
  type Caller,
  DEFAULT_DRAFT,
  type Draft,
  draftOf,
  type Fault,
  finished,
  type Written,
  writtenBytes,
} from "../draft.ts";
import { classicReply, filePart, xmlFileText } from "../reply-files.ts";
import type { Replies } from "../service.ts";
import { SOAP_PART } from "./compile-soap.ts";
import { soapFault } from "./refusal.ts";
import { asksForHeaders } from "./reply-headers.ts";
import { ReplyWriter } from "./reply-writer.ts";
import { Signer } from "./signer.ts";
import type { SoapContract } from "./soap-contract.ts";
import { CONTENT_TYPE } from "./write-envelope.ts";

export class SoapReplies implements Replies {
  readonly sign: Replies["sign"];
  #signer?: Signer;

  constructor(readonly contract: SoapContract) {
    this.sign = contract.service.settings.signReplies && this.#sign.bind(this);
  }

  async #sign(reply: HttpReply, call: Call, signature?: Sending["signature"]): Promise<HttpReply> {
    if (signature === "none") return reply;
    this.#signer ??= new Signer(this.contract.service.parts.json<SigningKeyPair>(SOAP_PART.keyPair));
    try {
      return await this.#signer.sign(reply, signature === "wrong");
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const fault = this.errorReply(500, `The reply cannot be signed. ${error.message}`, call);
      return this.#signer.sign(fault, false).catch(() => fault);
    }
  }

  replyData(operation: ServiceOperation, reply: HttpReply): Json {
    return withReplyView(reply, (view) =>
      orElse(() => this.contract.messages.read(this.contract.bindingOf(operation)?.output, view), null),
    );
  }

  replyKey({ soap, headers }: Call): string | undefined {
    if (!soap || asksForHeaders(soap)) return undefined;
    return `${soap.version} ${soap.variant} ${/xop\+xml/i.test(headers["content-type"] ?? "")}`;
  }

  templateType(operation: ServiceOperation, _status: number | undefined, call?: Call): string {
    return CONTENT_TYPE[this.contract.context(call, operation).version];
  }

  successStatus(operation: ServiceOperation): number {
    const bound = this.contract.bindingOf(operation);
    return this.contract.classic(operation)?.status ?? (bound && !bound.output ? 202 : 200);
  }

  replyFiles() {
    return this.contract.service.operations.flatMap((operation) => {
      const path = this.#replyFile(operation);
      return path === undefined ? [] : { operation, path, reply: this.defaultReply(operation) };
    });
  }

  #replyFile(operation: ServiceOperation): string | undefined {
    return (
      this.contract.classic(operation)?.responseFile ??
      this.contract.index.replyFiles.find(([owner]) => owner === operation.id)?.[1]
    );
  }

  #defaultFile(operation: ServiceOperation): Written | undefined {
    const path = this.#replyFile(operation);
    const content = path && xmlFileText(this.contract.service.parts.bytes(filePart(path)));
    return content === undefined ? undefined : { content, origin: "default" };
  }

  /**
   * Fills a draft with the operation's default file, and with the content type and headers from `ws-mock.properties`.
   */
  #withDefault(operation: ServiceOperation, draft: Draft): Draft {
    const classic = this.contract.classic(operation);
    const written = this.#defaultFile(operation);
    if (!classic) return { ...draft, written };
    const own = classic.contentType
      ? mergeHeaders([["Content-Type", classic.contentType]], classic.headers)
      : classic.headers;
    return { ...draft, written, headers: mergeHeaders(own, draft.headers) };
  }

  /**
   * If the content is a recorded multipart reply whose envelope must change, splits it into envelope and attachments.
   */
  #unpacked(draft: Draft, written: Written, call: Call | undefined): Draft {
    const contentType = headerOf(draft.headers, "content-type") ?? "";
    const mustChange =
      draft.soapHeaders || draft.packaging || (call?.soap && asksForHeaders(call.soap) && written.origin !== "exact");
    if (!mustChange || !/^\s*multipart\/related/i.test(contentType)) return draft;
    const { status, attachments, ...parts } = draftOf({
      status: 0,
      headers: draft.headers,
      body: writtenBytes(written),
    });
    if (!parts.packaging) return draft;
    const packaging = draft.packaging ?? parts.packaging;
    return { ...draft, ...parts, packaging, attachments: [...attachments, ...draft.attachments] };
  }

  write(operation: ServiceOperation, draft: Draft, caller: Caller = {}): HttpReply {
    const { contract } = this;
    const { written, fault, data, soapHeaders } = draft;
    const classic = written || fault || data !== undefined || soapHeaders ? undefined : contract.classic(operation);
    if (classic && (classic.responseFile || !contract.bindingOf(operation)))
      return finished(classicReply(classic, contract.service.parts), draft);
    const whole = written
      ? this.#unpacked(draft, written, caller.call)
      : fault
        ? draft
        : this.#withDefault(operation, draft);
    const usual = { status: this.successStatus(operation), file: () => this.#defaultFile(operation) };
    const status = whole.status ?? classic?.status;
    return new ReplyWriter(contract, operation, { ...whole, status }, caller, usual).write();
  }

  defaultReply(operation: ServiceOperation, caller?: Caller): HttpReply {
    return this.write(operation, DEFAULT_DRAFT, caller);
  }

  faultReply({ code = "Server", message = "Fault" }: Fault, call?: Call): HttpReply {
    return soapFault(this.contract.context(call), { code, message }, call);
  }

  errorReply(status: number, message: string, call?: Call): HttpReply {
    return {
      ...soapFault(this.contract.context(call), { code: status < 500 ? "Client" : "Server", message }, call),
      status,
    };
  }
}
