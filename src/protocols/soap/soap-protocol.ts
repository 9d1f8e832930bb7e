import type { Call } from "../../calls/call.ts";
import { type Envelope, readEnvelope, readSection, VersionMismatch } from "../../calls/envelope.ts";
import type { Reply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import type { Operation } from "../../contracts/operation.ts";
import { renderDocument } from "../../contracts/wsdl/publish.ts";
import { messageElementName } from "../../contracts/wsdl/rpc-schemas.ts";
import { DataDescriber } from "../../contracts/xsd/json-schema.ts";
import { NO_SCHEMA } from "../../contracts/xsd/to-data.ts";
import { toXml } from "../../contracts/xsd/to-xml.ts";
import { fromUtf8 } from "../../core/bytes.ts";
import { InputError, LimitError, orElse } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { ENVELOPE } from "../../xml/namespaces.ts";
import { childElements, keyOf } from "../../xml/tree.ts";
import { writeElement } from "../../xml/write.ts";
import {
  type ContractDocument,
  type DataSchemas,
  NO_CONTRACT,
  type Protocol,
  type Routing,
  type SampleRequest,
  type ServiceDefinition,
  type Validation,
} from "../service.ts";
import { PART } from "./compile-soap.ts";
import { Dispatcher } from "./dispatch.ts";
import { CONTENT_TYPE, soapFault, writeEnvelope } from "./envelope.ts";
import { SoapReplies } from "./replies.ts";
import { SoapValidator } from "./validator.ts";

export class SoapProtocol extends SoapReplies implements Protocol {
  readonly #dispatcher: Dispatcher;
  readonly #validator: SoapValidator;

  constructor(service: ServiceDefinition) {
    super(service);
    this.#dispatcher = new Dispatcher(service.operations, ({ id }) => this.contract.bound.get(id));
    this.#validator = new SoapValidator(service.parts, this.contract.index.validationFiles);
  }

  route(view: CallView): Routing {
    const { call } = view;
    const refuse = (code: string, message: string) => ({
      hint: message,
      refusal: soapFault(this.contract.context(call), { code, message }),
    });
    if (call.method !== "POST") {
      const { hint, refusal } = refuse(
        "Client",
        `A SOAP endpoint takes POST, not ${call.method}. Add ?wsdl for its WSDL.`,
      );
      return { hint, refusal: { ...refusal, status: 405, headers: [...refusal.headers, ["Allow", "POST"]] } };
    }
    let envelope: Envelope;
    try {
      envelope = readEnvelope(view);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const { hint, refusal } = refuse(error instanceof VersionMismatch ? "VersionMismatch" : "Client", error.message);
      const isPastLimit = error instanceof LimitError || error.status !== 400;
      return { hint, refusal: isPastLimit ? { ...refusal, status: error.status } : refusal };
    }
    call.soap = envelope.addressing
      ? { version: envelope.version, addressing: envelope.addressing }
      : { version: envelope.version };
    const operation = this.#dispatcher.find(view, envelope);
    if (!operation) return refuse("Client", this.#dispatcher.explain(envelope));

    const { understands } = this.service.settings;
    const unknown =
      understands &&
      envelope.mandatoryHeaders.find(
        (header) =>
          !understands.some((name) => name === keyOf(header) || name.replace(/^[\w.-]+:/, "") === header.name),
      );
    if (unknown)
      return {
        operation,
        ...refuse(
          "MustUnderstand",
          `The header ${keyOf(unknown)} is marked mustUnderstand, and the service does not understand it.`,
        ),
      };

    const namespaces = this.contract.classic(operation)?.namespaces;
    const namespace = envelope.payload?.namespace;
    if (!namespaces || (namespace && namespaces.includes(namespace))) return { operation };
    // Classic suites assert on these words.
    const cause = namespace
      ? `The namespace of message doesn't match: it is ${namespace}`
      : "Message doesn't contain namespace";
    const { hint, refusal } = refuse("Client", `${cause}. Expected ${namespaces.join(" or ")}.`);
    return { operation, hint, refusal: { ...refusal, status: 500 } };
  }

  data(operation: Operation | undefined, view: CallView): Json {
    return orElse(() => this.contract.messages.read(this.contract.bound.get(operation?.id ?? "")?.input, view), null);
  }

  replyData(operation: Operation, reply: Reply): Json {
    return withReplyView(reply, (view) =>
      orElse(() => this.contract.messages.read(this.contract.bound.get(operation.id)?.output, view), null),
    );
  }

  #validate(operation: Operation, direction: "input" | "output", view: CallView): Validation {
    const bound = this.contract.bound.get(operation.id);
    const message = bound?.[direction];
    if (!bound || !message) return NO_CONTRACT;
    return this.#validator.validate(
      view,
      message,
      messageElementName(this.contract.index.operations?.indexOf(bound) ?? 0, direction),
    );
  }

  validate(operation: Operation, view: CallView): Validation {
    return this.#validate(operation, "input", view);
  }

  validateReply(operation: Operation, reply: Reply): Validation {
    return withReplyView(reply, (view) => {
      const body = readSection(view, "Body");
      if (body && childElements(body, "Fault").length > 0)
        return { problems: [], unchecked: "Not validated: it is a Fault." };
      return this.#validate(operation, "output", view);
    });
  }

  validationWarnings(): string[] {
    const operations = this.contract.index.operations ?? [];
    if (operations.length === 0) return [];
    const encoded = operations.filter(({ input }) => input.encoded).length;
    const reasons = [
      encoded > 0 &&
        `${encoded} of ${operations.length} operations are not validated: XML Schema does not describe SOAP encoding.`,
      encoded < operations.length && this.#validator.refusal,
    ];
    return reasons.flatMap((reason) => reason || []);
  }

  release(): void {
    this.#validator.schema.release();
  }

  replyKey({ soap }: Call): string | undefined {
    return soap?.addressing ? undefined : soap?.version;
  }

  contentTypeOf(operation: Operation, body: Uint8Array, call?: Call): string {
    const head = fromUtf8(body.subarray(0, 1000));
    const written = (["1.1", "1.2"] as const).find((version) => head.includes(ENVELOPE[version]));
    return CONTENT_TYPE[written ?? this.contract.context(call, operation).version];
  }

  sampleRequest(operation: Operation, data?: Json): SampleRequest {
    const bound = this.contract.bound.get(operation.id);
    const { version } = this.contract.context(undefined, operation);
    const namespace = this.contract.classic(operation)?.namespaces?.[0] ?? "";
    const content = bound
      ? {
          body: this.contract.messages.write(bound.input, data, version, data !== undefined),
          headers:
            data === undefined
              ? bound.input.headers.map((part) => this.contract.messages.writePart(part, undefined))
              : [],
          isEncoded: bound.input.encoded,
        }
      : { body: [writeElement(toXml(NO_SCHEMA, { namespace, name: operation.id }, data ?? {}))] };
    const action = JSON.stringify(bound?.soapAction ?? "");
    const headers: Record<string, string> =
      version === "1.1"
        ? { "Content-Type": CONTENT_TYPE[version], SOAPAction: action }
        : { "Content-Type": `${CONTENT_TYPE[version]}; action=${action}` };
    return { method: "POST", resource: "", headers, body: writeEnvelope({ version }, content) };
  }

  dataSchemas(): DataSchemas {
    const describer = new DataDescriber(this.contract.messages.schema);
    const operations = this.service.operations.map(({ id }) => {
      const { input, output } = this.contract.bound.get(id) ?? {};
      const [request = {}, reply = {}] = [input, output].map(
        (message) => message && describer.describe(this.contract.messages.root(message)),
      );
      return [id, { request, reply }];
    });
    return { operations: Object.fromEntries(operations), definitions: describer.definitions.all };
  }

  document(name = ""): ContractDocument | undefined {
    const hash = this.contract.index.documents.find(([known]) => known === name)?.[1];
    if (hash === undefined) return undefined;
    return {
      hash,
      contentType: CONTENT_TYPE["1.1"],
      original: () => this.service.parts.bytes(PART.document(name)),
      render: renderDocument,
    };
  }
}
