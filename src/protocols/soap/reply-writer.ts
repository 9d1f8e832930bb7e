import type { SoapContext } from "../../calls/call.ts";
import { parseMediaType } from "../../calls/media-type.ts";
import type { HttpReply } from "../../calls/reply.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { namesError } from "../../contracts/samples/believable.ts";
import { payloadKey, type WsdlOperation } from "../../contracts/wsdl/operations.ts";
import type { WriteOptions } from "../../contracts/xsd/writer.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { InputError, inField } from "../../core/errors.ts";
import { ENVELOPE } from "../../xml/namespaces.ts";
import { childElements, keyOf, nameOfKey, type XmlElement } from "../../xml/tree.ts";
import { Markup } from "../../xml/write.ts";
import { asWritten, type Caller, type Draft, type Fault, finished, type Written } from "../draft.ts";
import { faultElement, faultStatus, readFault } from "./faults.ts";
import { describedFault, faultOfDetail, payloadWithoutSchema, usualReplyName } from "./payloads.ts";
import { faultIn, readWritten, startOf, type WrittenXml } from "./read-written.ts";
import { attachmentsFor, type Reference } from "./reply-attachments.ts";
import { asksForHeaders, faultAction, forCaller, HeaderWriter, returnedBlocks } from "./reply-headers.ts";
import type { SoapContract } from "./soap-contract.ts";
import { CONTENT_TYPE, rewriteEnvelope, writeEnvelope } from "./write-envelope.ts";

/** A reply's SOAP content, before the headers and packaging for its caller and binding are added. */
interface Message {
  /** The written envelope to reuse, if any. */
  envelope?: WrittenXml;
  /** The children of the Body. Absent if `envelope` keeps its own Body. */
  body?: (XmlElement | Markup)[];
  /** The header blocks to keep from a written envelope that is not reused. */
  headers?: XmlElement[];
  isFault?: boolean;
  status?: number;
  action?: string;
}

/** The status and the file of an operation's default reply. */
export interface OperationDefault {
  status: number;
  file(): Written | undefined;
}

const blocksOf = (written: WrittenXml | undefined) =>
  written?.frame && (written.frame.header ? childElements(written.frame.header) : []);

/** Writes one draft for one caller. Every SOAP reply that edgemock makes or changes from a draft goes through here. */
export class ReplyWriter {
  readonly #bound: WsdlOperation | undefined;
  readonly #context: SoapContext;
  readonly #references: Reference[] = [];

  constructor(
    readonly contract: SoapContract,
    readonly operation: ServiceOperation,
    readonly draft: Draft,
    readonly caller: Caller,
    readonly usual: OperationDefault,
  ) {
    this.#bound = contract.bindingOf(operation, caller.call);
    this.#context = contract.context(caller.call, operation);
  }

  write(): HttpReply {
    const { fault, written, data, soapHeaders } = this.draft;
    const message = fault
      ? inField("fault", () => this.#fault(fault))
      : written && data === undefined
        ? this.#written(written)
        : inField("data", () => this.#data(written));
    if (message) return this.#envelope(message);
    if (soapHeaders) {
      const reason = written ? "Its content is no SOAP message." : `"${this.operation.id}" is one-way.`;
      throw new InputError(`The reply has no envelope to put SOAP headers in. ${reason}`, { field: "soapHeaders" });
    }
    const isOneWay = !written || data !== undefined;
    if (this.draft.packaging && (isOneWay || written.content.length === 0))
      throw new InputError("The reply is empty, so it cannot be MTOM.", { field: "mtom" });
    if (isOneWay) return finished({ status: 202, headers: [], body: NO_BYTES }, this.draft);
    const start = startOf(written);
    const version = (["1.1", "1.2"] as const).find((each) => start.includes(ENVELOPE[each])) ?? this.#context.version;
    return finished(asWritten(written, this.#usualStatus, written.contentType ?? CONTENT_TYPE[version]), this.draft);
  }

  get #usualStatus(): number {
    return this.draft.replaces?.status ?? this.usual.status;
  }

  #optionsFor = (field: string): WriteOptions => ({
    encoding: (this.#bound?.output ?? this.#bound?.input)?.encoded && this.#context.version,
    isSuccess: field !== "fault.data" && !namesError(this.operation.id),
    ownAddress: this.caller.endpoint,
    onReference: (reference) =>
      this.#references.push({ ...reference, field: [field, reference.field].filter(Boolean).join(".") }),
  });

  #fault(given: Fault): Message {
    const { version } = this.#context;
    const { fault, action } = describedFault(
      this.contract.messages,
      this.#bound,
      given,
      this.#optionsFor("fault.data"),
    );
    return { body: [faultElement(version, fault)], isFault: true, status: faultStatus(version, fault), action };
  }

  /** The sample or a written message, with the draft's data merged in. Undefined for a one-way operation. */
  #data(written: Written | undefined): Message | undefined {
    const { data } = this.draft;
    const [bound, { version }] = [this.#bound, this.#context];
    if (bound && !bound.output) {
      if (data === undefined || JSON.stringify(data) === "{}") return undefined;
      throw new InputError(`"${bound.id}" is one-way, so its reply has no data.`);
    }
    const read = written && readWritten(written.origin === "exact" ? { ...written, origin: "file" } : written, version);
    const base = read && !faultIn(read) ? read : undefined;
    const envelope = base?.frame ? base : undefined;
    const [payload, ...others] = base ? childElements(base.body) : [];
    const { messages } = this.contract;
    const body = bound?.output
      ? messages.elements(bound.output, data, {
          ...this.#optionsFor("data"),
          base:
            base && payload && this.#isReplyElement(payload) ? messages.readBody(bound.output, base.body) : undefined,
        })
      : [payloadWithoutSchema(this.operation.id, payload, data, others), ...others];
    return { envelope, body, status: base || this.draft.replaces ? undefined : 200 };
  }

  #isReplyElement(element: XmlElement): boolean {
    const output = this.#bound?.output;
    if (output) {
      const key = payloadKey(output) ?? "";
      // rpc clients do not look at the wrapper's namespace.
      return key === keyOf(element) || (Boolean(output.wrapper) && nameOfKey(key).name === element.name);
    }
    const file = this.usual.file();
    const read = file && readWritten(file, this.#context.version);
    const [shown] = read ? childElements(read.body) : [];
    return element.name === usualReplyName(this.operation.id) || element.name === shown?.name;
  }

  /**
   * Undefined if the content is to be sent unchanged. That is so for content that is not a SOAP message, and for a
   * `body` that needs no change.
   */
  #written(written: Written): Message | undefined {
    const { soapHeaders, attachments, replaces } = this.draft;
    const { content, origin } = written;
    const { version } = this.#context;
    if (origin === "exact" && !soapHeaders) return undefined;
    const isLeftAlone = !soapHeaders && !replaces && attachments.length === 0 && !asksForHeaders(this.#context);
    const isPlainEnvelope =
      typeof content === "string" && /[<:]Envelope\s/.test(startOf(written)) && !content.includes("Fault");
    if (origin === "body" && isLeftAlone && isPlainEnvelope) return undefined;

    const read = readWritten(written, version);
    const element = read && faultIn(read);
    if (read && element) {
      const fault = readFault(element);
      const known = { isFault: true, status: 500, action: faultOfDetail(this.#bound, fault)?.action };
      const isOtherVersion = element.namespace !== "" && element.namespace !== ENVELOPE[version];
      if (read.frame && (!isOtherVersion || origin === "body")) return { ...known, envelope: read };
      const body = isOtherVersion ? faultElement(version, fault) : new Markup(read.text);
      return { ...known, body: [body], headers: blocksOf(read) };
    }
    if (!read || read.frame) return read && { envelope: read };
    const [payload] = childElements(read.body);
    return origin === "default" || (payload && this.#isReplyElement(payload))
      ? { body: [new Markup(read.text)] }
      : undefined;
  }

  #headers({ envelope, headers, isFault, action }: Message, version = envelope?.version ?? this.#context.version) {
    const { soapHeaders = {}, replaces } = this.draft;
    const output = this.#bound?.output;
    const writer = new HeaderWriter(this.contract.messages, output?.headers ?? [], version, this.#optionsFor);
    const written = blocksOf(envelope) ?? headers;
    // The Action header of the replaced reply is dropped. It would be wrong if a Fault replaces a normal reply, or a
    // normal reply replaces a Fault.
    const kept =
      written ?? blocksOf(replaces && readWritten(replaces.written, version))?.filter(({ name }) => name !== "Action");
    const samples = kept || isFault ? [] : writer.samples(this.#context.echoesHeaders && this.#bound?.input.headers);
    const usualAction = isFault ? faultAction(this.#context) : output?.action;
    const returned = returnedBlocks(this.caller.call, isFault);
    const addressed = forCaller(kept ?? samples, this.#context, action ?? usualAction, returned);
    const blocks = writer.merge(addressed, soapHeaders, samples);
    return { blocks, isChanged: blocks !== written };
  }

  #envelope(message: Message): HttpReply {
    const { envelope, body, isFault, status = this.#usualStatus } = message;
    const { draft, caller } = this;
    const output = this.#bound?.output;
    const { blocks, isChanged } = this.#headers(message);
    const isAsWritten = envelope && !body && !isChanged;
    const xml = isAsWritten
      ? envelope.text
      : envelope?.frame
        ? rewriteEnvelope(envelope.frame, blocks, body)
        : writeEnvelope(this.#context, { headers: blocks, body: body ?? [], isEncoded: !isFault && output?.encoded });

    // A test gives a whole envelope in `body` to control exactly what is sent. So the binding adds no MIME parts or
    // MTOM to such a reply.
    const isOwn = envelope && !body && draft.written?.origin === "body";
    const callIsMtom = /application\/xop\+xml/i.test(caller.call?.headers["content-type"] ?? "");
    const packed = attachmentsFor(draft, xml, this.#references, {
      mimeParts: isOwn || isFault ? [] : (output?.attachments ?? []),
      wantsMtom: !isOwn && (output?.mtom === "required" || (output?.mtom === "optional" && callIsMtom)),
    });
    const usualType = CONTENT_TYPE[envelope?.version ?? this.#context.version];
    const given = envelope && draft.written?.contentType;
    const keepsType =
      given && (isAsWritten || parseMediaType(given).parameters.charset) && draft.written?.origin === "body";
    const headers = [["Content-Type", keepsType ? given : usualType] as const];
    const content =
      isAsWritten && isOwn ? { body: (draft.written as Written).content, isVerbatim: true } : { body: xml };
    return finished({ status, headers, ...content }, { ...draft, ...packed });
  }
}
