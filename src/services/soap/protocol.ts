import type { Call, SoapContext } from "../../calls/call.ts";
import { type Envelope, readEnvelope, sectionOf, VersionMismatch, versionOf } from "../../calls/envelope.ts";
import { withAttachments } from "../../calls/mtom.ts";
import { emptyReply, type Reply, textReply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import { fromUtf8, toUtf8 } from "../../core/bytes.ts";
import { didYouMean, InputError, inField, orElse } from "../../core/errors.ts";
import { isObject, type Json } from "../../core/json.ts";
import { parseMessage } from "../../xml/document.ts";
import { ENVELOPE } from "../../xml/namespaces.ts";
import { childElements, keyOf, nameOfKey } from "../../xml/tree.ts";
import { Markup, tag, writeElement } from "../../xml/write.ts";
import type {
  ContractDocument,
  DataSchemas,
  Fault,
  Operation,
  Protocol,
  Route,
  SampleRequest,
  ServiceDefinition,
  Validation,
} from "../service.ts";
import { classicReply, fileBody, filePart } from "../source/reply-files.ts";
import type { WsdlOperation } from "../wsdl/compile.ts";
import { renderDocument } from "../wsdl/publish.ts";
import { messageElementName } from "../wsdl/rpc-schemas.ts";
import { DataDescriber } from "../xsd/json-schema.ts";
import type { SchemaModel } from "../xsd/model.ts";
import { Schema } from "../xsd/schema.ts";
import { NO_SCHEMA } from "../xsd/to-data.ts";
import { toXml } from "../xsd/to-xml.ts";
import { PART, type SoapIndex } from "./compile.ts";
import { Dispatcher } from "./dispatch.ts";
import { CONTENT_TYPE, envelopeReply, soapFault, writeEnvelope } from "./envelope.ts";
import { Messages } from "./messages.ts";
import { SoapValidator } from "./validator.ts";

const NO_CONTRACT: Validation = { problems: [], unchecked: "Not validated: the operation has no contract." };

const withoutSchema = (name: string, data: Json | undefined) =>
  writeElement(toXml(NO_SCHEMA, { namespace: "", name }, data ?? {}));

export class SoapProtocol implements Protocol {
  readonly #index: SoapIndex;
  readonly #bound: Map<string, WsdlOperation>;
  readonly #dispatcher: Dispatcher;
  readonly #validator: SoapValidator;
  #loadedMessages?: Messages;

  constructor(readonly service: ServiceDefinition) {
    this.#index = service.parts.json<SoapIndex>(PART.index);
    this.#bound = new Map(this.#index.operations?.map((bound) => [bound.id, bound]));
    this.#dispatcher = new Dispatcher(service.operations, ({ id }) => this.#bound.get(id));
    this.#validator = new SoapValidator(service.parts, this.#index.validationFiles);
  }

  get #messages(): Messages {
    const { parts } = this.service;
    this.#loadedMessages ??= new Messages(
      parts.has(PART.model) ? new Schema(parts.json<SchemaModel>(PART.model)) : NO_SCHEMA,
    );
    return this.#loadedMessages;
  }

  #classic({ id, aliases }: Operation) {
    return this.service.classic?.operations.find((listed) => listed.id === id || aliases?.includes(listed.id));
  }

  #context(call: Call | undefined, operation?: Operation): SoapContext {
    if (!call) return { version: this.#bound.get(operation?.id ?? "")?.version ?? "1.1" };
    return call.soap ?? { version: /application\/soap\+xml/i.test(call.headers["content-type"] ?? "") ? "1.2" : "1.1" };
  }

  route(view: CallView): Route {
    const { call } = view;
    const refuse = (code: string, message: string) => ({
      hint: message,
      refusal: soapFault(this.#context(call), { code, message }),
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
      const isPastLimit = error.status !== 400 || /limit of|DTD/.test(error.message);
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

    const namespaces = this.#classic(operation)?.namespaces;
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
    return orElse(() => this.#messages.read(this.#bound.get(operation?.id ?? "")?.input, view), null);
  }

  replyData(operation: Operation, reply: Reply): Json {
    return withReplyView(reply, (view) =>
      orElse(() => this.#messages.read(this.#bound.get(operation.id)?.output, view), null),
    );
  }

  #validate(operation: Operation, direction: "input" | "output", view: CallView): Validation {
    const bound = this.#bound.get(operation.id);
    const message = bound?.[direction];
    if (!bound || !message) return NO_CONTRACT;
    return this.#validator.validate(
      view,
      message,
      messageElementName(this.#index.operations?.indexOf(bound) ?? 0, direction),
    );
  }

  validate(operation: Operation, view: CallView): Validation {
    return this.#validate(operation, "input", view);
  }

  validateReply(operation: Operation, reply: Reply): Validation {
    return withReplyView(reply, (view) => {
      const body = orElse(() => sectionOf(view.tree, "Body"), undefined);
      if (body && childElements(body, "Fault").length > 0)
        return { problems: [], unchecked: "Not validated: it is a Fault." };
      return this.#validate(operation, "output", view);
    });
  }

  validationWarnings(): string[] {
    const operations = this.#index.operations ?? [];
    if (operations.length === 0) return [];
    const encoded = operations.filter(({ input }) => input.encoded).length;
    const reasons = [
      encoded > 0 &&
        `${encoded} of ${operations.length} operations are not validated: XML Schema does not describe SOAP encoding.`,
      encoded < operations.length && this.#validator.refusal,
    ];
    return reasons.flatMap((reason) => reason || []);
  }

  replyKey({ soap }: Call): string | undefined {
    return soap?.addressing ? undefined : soap?.version;
  }

  successStatus(operation: Operation): number {
    const bound = this.#bound.get(operation.id);
    return this.#classic(operation)?.status ?? (bound && !bound.output ? 202 : 200);
  }

  replyFiles() {
    return this.service.operations.flatMap((operation) => {
      const path = this.#replyFile(operation);
      return path === undefined ? [] : { operation, path, reply: this.defaultReply(operation) };
    });
  }

  #replyFile({ id, aliases }: Operation): string | undefined {
    return this.#classic({ id, aliases })?.responseFile ?? this.#index.replyFiles.find(([owner]) => owner === id)?.[1];
  }

  defaultReply(operation: Operation, call?: Call): Reply {
    const classic = this.#classic(operation);
    const bound = this.#bound.get(operation.id);
    const file = this.#replyFile(operation);
    if (classic && (file || !bound)) return classicReply(classic, this.service.parts);
    const reply = file ? this.#fileReply(file, operation, call) : this.#sampleReply(operation, undefined, call);
    if (!classic) return reply;
    const contentType = classic.contentType ? [["Content-Type", classic.contentType] as const] : reply.headers;
    return { ...reply, status: classic.status ?? reply.status, headers: [...contentType, ...classic.headers] };
  }

  #fileReply(path: string, operation: Operation, call: Call | undefined): Reply {
    const context = this.#context(call, operation);
    const text = fromUtf8(fileBody(path, this.service.parts.bytes(filePart(path))));
    const payload = text.replace(/^\s*<\?xml[^>]*>/, "").trim();
    const [root] = childElements(parseMessage(`<file>${payload}</file>`));
    const version = root?.name === "Envelope" ? versionOf(root.namespace) : undefined;
    if (!root || !version) {
      const action = this.#bound.get(operation.id)?.output?.action;
      return envelopeReply(context, { body: [new Markup(payload)], action }, root?.name === "Fault" ? 500 : 200);
    }
    // The two versions' Faults differ in more than their namespace, so a Fault stays as it was written.
    const isFault = childElements(sectionOf(root, "Body") ?? root, "Fault").length > 0;
    if (isFault) return textReply(500, CONTENT_TYPE[version], text);
    return textReply(200, CONTENT_TYPE[context.version], text.replaceAll(ENVELOPE[version], ENVELOPE[context.version]));
  }

  #sampleReply(operation: Operation, data: Json | undefined, call: Call | undefined): Reply {
    const context = this.#context(call, operation);
    const bound = this.#bound.get(operation.id);
    if (!bound)
      return envelopeReply(context, { body: [withoutSchema(`${operation.id.replace(/Request$/, "")}Response`, data)] });
    const { output } = bound;
    if (!output) {
      if (data === undefined || JSON.stringify(data) === "{}") return emptyReply(202);
      throw new InputError(`"${operation.id}" is one-way, so its reply has no data.`);
    }
    const encoding = output.encoded && context.version;
    const reply = envelopeReply(context, {
      body: this.#messages.write(output, data, context.version),
      headers: output.headers.map((part) => this.#messages.writePart(part, undefined, encoding)),
      action: output.action,
      isEncoded: output.encoded,
    });
    const attachments = output.attachments.map(({ name, contentType }) => ({
      id: `${name}=1@edgemock`,
      contentType: contentType.includes("*") ? "application/octet-stream" : contentType,
      body: toUtf8(contentType.endsWith("xml") ? tag("sample").xml : "sample"),
    }));
    return attachments.length > 0 ? withAttachments(reply, attachments, "swa") : reply;
  }

  dataReply(operation: Operation, data: Json, call?: Call, status?: number): Reply {
    const reply = this.#sampleReply(operation, data, call);
    return status ? { ...reply, status } : reply;
  }

  faultReply(operation: Operation | undefined, fault: Fault, call?: Call): Reply {
    const context = this.#context(call, operation);
    const { code = "Server", name, message = name ?? "Fault", actor } = fault;
    return soapFault(context, { code, message, actor, detail: this.#detail(operation, fault) });
  }

  #detail(operation: Operation | undefined, { name, data }: Fault): Markup[] {
    const bound = this.#bound.get(operation?.id ?? "");
    if (name === undefined) {
      if (!isObject(data)) return data === undefined ? [] : [withoutSchema("message", data)];
      return inField("data", () =>
        childElements(toXml(NO_SCHEMA, { namespace: "", name: "detail" }, data)).map((child) => writeElement(child)),
      );
    }
    if (!bound) return [inField("data", () => withoutSchema(name, data))];
    const declared = bound.faults.find((each) =>
      [each.name, each.message, nameOfKey(each.part?.element ?? "").name].includes(name),
    );
    if (!declared) {
      const hint =
        didYouMean(
          name,
          bound.faults.map((each) => each.name),
        ) || " It declares none.";
      throw new InputError(`"${bound.id}" declares no fault "${name}".${hint}`, { field: "name", value: name });
    }
    const { part } = declared;
    return part
      ? [inField("data", () => this.#messages.writePart(part, data, bound.input.encoded && bound.version))]
      : [];
  }

  errorReply(status: number, message: string, call?: Call): Reply {
    return { ...soapFault(this.#context(call), { code: status < 500 ? "Client" : "Server", message }), status };
  }

  contentTypeOf(operation: Operation, body: Uint8Array, call?: Call): string {
    const head = fromUtf8(body.subarray(0, 1000));
    const written = (["1.1", "1.2"] as const).find((version) => head.includes(ENVELOPE[version]));
    return CONTENT_TYPE[written ?? this.#context(call, operation).version];
  }

  sampleRequest(operation: Operation, data?: Json): SampleRequest {
    const bound = this.#bound.get(operation.id);
    const { version } = this.#context(undefined, operation);
    const namespace = this.#classic(operation)?.namespaces?.[0] ?? "";
    const content = bound
      ? {
          body: this.#messages.write(bound.input, data, version, data !== undefined),
          headers:
            data === undefined ? bound.input.headers.map((part) => this.#messages.writePart(part, undefined)) : [],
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
    const describer = new DataDescriber(this.#messages.schema);
    const operations = this.service.operations.map(({ id }) => {
      const { input, output } = this.#bound.get(id) ?? {};
      const [request = {}, reply = {}] = [input, output].map(
        (message) => message && describer.describe(this.#messages.root(message)),
      );
      return [id, { request, reply }];
    });
    return { operations: Object.fromEntries(operations), definitions: describer.definitions };
  }

  document(name = ""): ContractDocument | undefined {
    const hash = this.#index.documents.find(([known]) => known === name)?.[1];
    if (hash === undefined) return undefined;
    return {
      hash,
      contentType: CONTENT_TYPE["1.1"],
      original: () => this.service.parts.bytes(PART.document(name)),
      render: renderDocument,
    };
  }
}
