import type { Call } from "../../calls/call.ts";
import { readSection, sectionOf, versionOf } from "../../calls/envelope.ts";
import { withAttachments } from "../../calls/mtom.ts";
import { emptyReply, type Reply, textReply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import type { Operation } from "../../contracts/operation.ts";
import { NO_SCHEMA, toData } from "../../contracts/xsd/to-data.ts";
import { toXml } from "../../contracts/xsd/to-xml.ts";
import { fromUtf8, toUtf8 } from "../../core/bytes.ts";
import { didYouMean, InputError, inField, orElse } from "../../core/errors.ts";
import { isObject, type Json } from "../../core/json.ts";
import { parseMessage } from "../../xml/document.ts";
import { ENVELOPE } from "../../xml/namespaces.ts";
import { childElements, nameOfKey } from "../../xml/tree.ts";
import { Markup, tag, writeElement } from "../../xml/write.ts";
import { classicReply, fileBody, filePart } from "../reply-files.ts";
import { mergeData } from "../rest/payload.ts";
import type { Fault, Replies } from "../service.ts";
import type { SoapContract } from "./soap-contract.ts";
import { CONTENT_TYPE, envelopeReply, soapFault } from "./write-envelope.ts";

const withoutSchema = (name: string, data: Json | undefined) =>
  writeElement(toXml(NO_SCHEMA, { namespace: "", name }, data ?? {}));

export class SoapReplies implements Replies {
  constructor(readonly contract: SoapContract) {}

  replyData(operation: Operation, reply: Reply): Json {
    return withReplyView(reply, (view) =>
      orElse(() => this.contract.messages.read(this.contract.bound.get(operation.id)?.output, view), null),
    );
  }

  replyKey({ soap }: Call): string | undefined {
    return soap?.addressing ? undefined : soap?.version;
  }

  contentTypeOf(operation: Operation, body: Uint8Array, call?: Call): string {
    const head = fromUtf8(body.subarray(0, 1000));
    const written = (["1.1", "1.2"] as const).find((version) => head.includes(ENVELOPE[version]));
    return CONTENT_TYPE[written ?? this.contract.context(call, operation).version];
  }

  successStatus(operation: Operation): number {
    const bound = this.contract.bound.get(operation.id);
    return this.contract.classic(operation)?.status ?? (bound && !bound.output ? 202 : 200);
  }

  replyFiles() {
    return this.contract.service.operations.flatMap((operation) => {
      const path = this.#replyFile(operation);
      return path === undefined ? [] : { operation, path, reply: this.defaultReply(operation) };
    });
  }

  #replyFile({ id, aliases }: Operation): string | undefined {
    return (
      this.contract.classic({ id, aliases })?.responseFile ??
      this.contract.index.replyFiles.find(([owner]) => owner === id)?.[1]
    );
  }

  defaultReply(operation: Operation, call?: Call): Reply {
    const classic = this.contract.classic(operation);
    const bound = this.contract.bound.get(operation.id);
    const file = this.#replyFile(operation);
    if (classic && (file || !bound)) return classicReply(classic, this.contract.service.parts);
    const reply = file ? this.#fileReply(file, operation, call) : this.#sampleReply(operation, undefined, call);
    if (!classic) return reply;
    const contentType = classic.contentType ? [["Content-Type", classic.contentType] as const] : reply.headers;
    return { ...reply, status: classic.status ?? reply.status, headers: [...contentType, ...classic.headers] };
  }

  #fileReply(path: string, operation: Operation, call: Call | undefined): Reply {
    const context = this.contract.context(call, operation);
    const text = fromUtf8(fileBody(path, this.contract.service.parts.bytes(filePart(path))));
    const payload = text.replace(/^\s*<\?xml[^>]*>/, "").trim();
    const [root] = childElements(parseMessage(`<file>${payload}</file>`));
    const version = root?.name === "Envelope" ? versionOf(root.namespace) : undefined;
    if (!root || !version) {
      const action = this.contract.bound.get(operation.id)?.output?.action;
      return envelopeReply(context, { body: [new Markup(payload)], action }, root?.name === "Fault" ? 500 : 200);
    }
    // The two versions' Faults differ in more than their namespace, so a Fault stays as it was written.
    const isFault = childElements(sectionOf(root, "Body") ?? root, "Fault").length > 0;
    if (isFault) return textReply(500, CONTENT_TYPE[version], text);
    return textReply(200, CONTENT_TYPE[context.version], text.replaceAll(ENVELOPE[version], ENVELOPE[context.version]));
  }

  /** With no WSDL, the default reply's file is the sample. */
  #payloadWithoutSchema(operation: Operation, data: Json | undefined): Markup {
    const bodyOf = (view: CallView) => readSection(view, "Body");
    const body =
      this.#replyFile(operation) === undefined ? undefined : withReplyView(this.defaultReply(operation), bodyOf);
    const [payload] = body ? childElements(body) : [];
    if (!payload) return withoutSchema(`${operation.id.replace(/Request$/, "")}Response`, data);
    const sample = toData(NO_SCHEMA, payload);
    const { namespace, name } = payload;
    return writeElement(toXml(NO_SCHEMA, { namespace, name }, data === undefined ? sample : mergeData(sample, data)));
  }

  #sampleReply(operation: Operation, data: Json | undefined, call: Call | undefined): Reply {
    const context = this.contract.context(call, operation);
    const bound = this.contract.bound.get(operation.id);
    if (!bound) return envelopeReply(context, { body: [this.#payloadWithoutSchema(operation, data)] });
    const { output } = bound;
    if (!output) {
      if (data === undefined || JSON.stringify(data) === "{}") return emptyReply(202);
      throw new InputError(`"${operation.id}" is one-way, so its reply has no data.`);
    }
    const encoding = output.encoded && context.version;
    const reply = envelopeReply(context, {
      body: this.contract.messages.write(output, data, context.version),
      headers: output.headers.map((part) => this.contract.messages.writePart(part, undefined, encoding)),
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
    const context = this.contract.context(call, operation);
    const { code = "Server", name, message = name ?? "Fault", actor } = fault;
    return soapFault(context, { code, message, actor, detail: this.#detail(operation, fault) });
  }

  #detail(operation: Operation | undefined, { name, data }: Fault): Markup[] {
    const bound = this.contract.bound.get(operation?.id ?? "");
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
      ? [inField("data", () => this.contract.messages.writePart(part, data, bound.input.encoded && bound.version))]
      : [];
  }

  errorReply(status: number, message: string, call?: Call): Reply {
    return { ...soapFault(this.contract.context(call), { code: status < 500 ? "Client" : "Server", message }), status };
  }
}
