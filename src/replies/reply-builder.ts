import type { Call } from "../calls/call.ts";
import { isJsonType, isXmlType, parseMediaType } from "../calls/media-type.ts";
import { withAttachments } from "../calls/mtom.ts";
import { emptyReply, type HeaderList, headerOf, mergeHeaders, type Reply, textReply } from "../calls/reply.ts";
import type { Operation } from "../contracts/operation.ts";
import { fromBase64, fromUtf8, toUtf8 } from "../core/bytes.ts";
import { didYouMean, InputError, inField } from "../core/errors.ts";
import { asText, type Json, type JsonObject, UNKNOWN } from "../core/json.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { isJsonLarger, sizeOf } from "../core/size.ts";
import { CONTENTS, type ReplySpec } from "../inputs/rule.ts";
import type { Facts } from "../protocols/facts.ts";
import { mergeOutput } from "../protocols/invoke/invoke-service.ts";
import { contentTypeOfFile, fileBody } from "../protocols/reply-files.ts";
import type { Fault, Service } from "../protocols/service.ts";
import { newOwner, remembered } from "./memory.ts";
import { compileJsonTemplate } from "./templates/json-template.ts";
import { type Escape, Template } from "./templates/liquid.ts";
import { expandReferences, hasReferences } from "./templates/scope.ts";

type Render = (facts?: Facts) => Json;

function escapeFor(contentType: string): Escape {
  const { type } = parseMediaType(contentType);
  if (isXmlType(type) || type === "text/html") return "xml";
  return isJsonType(type) ? "json" : type === "application/x-www-form-urlencoded" ? "form" : "none";
}

function bytesOf(
  service: Service,
  { body, bodyBase64, file }: Pick<ReplySpec, "body" | "bodyBase64" | "file">,
): Uint8Array | undefined {
  if (file === undefined)
    return bodyBase64 === undefined ? (body === undefined ? undefined : toUtf8(body)) : fromBase64(bodyBase64);
  const bytes = service.file(file);
  if (bytes) return fileBody(file, bytes);
  throw new InputError(`The service has no file "${file}".${didYouMean(file, service.fileNames)}`, {
    field: "file",
    value: file,
  });
}

/** About what a reply or a builder takes besides its text and bytes. */
const OVERHEAD_BYTES = 1024;

/** Replies that are the same for every call with one key, each built once while memory allows. */
export class ReplyCache {
  readonly #owner = newOwner();

  get(key: string | undefined, build: () => Reply): Reply {
    if (key === undefined) return build();
    return remembered(this.#owner + key, build, (reply) => OVERHEAD_BYTES + sizeOf([key, reply]));
  }
}

function withinLimits(reply: Reply): Reply {
  if (isJsonLarger(reply.headers, LIMITS.headerBytes)) {
    const message = `The headers are larger than the limit of ${LIMITS.headerBytes / 1024} KiB.`;
    throw new InputError(message, { status: 413, field: "headers" });
  }
  if (reply.body.length <= LIMITS.replyBytes) return reply;
  throw new InputError(`The reply is larger than the limit of ${inMiB(LIMITS.replyBytes)}.`, { status: 413 });
}

/** A reply as a user describes it, compiled for one operation. */
export class ReplyBuilder {
  readonly hasContent: boolean;
  readonly usesVariables: boolean;
  readonly #isStatic: boolean;
  readonly #cache = new ReplyCache();
  readonly #bytes: Uint8Array | undefined;
  readonly #template: Template | undefined;
  readonly #fields: Record<"headers" | "set" | "json" | "data" | "fault", Render>;

  /** Throws an `InputError` for bad syntax or a missing file. `check` also holds it to the contract. */
  constructor(
    readonly service: Service,
    readonly operation: Operation,
    readonly spec: ReplySpec,
  ) {
    const { template, fault, set } = spec;
    const bytes = bytesOf(service, spec);
    if (bytes && bytes.length > LIMITS.bodyBytes) {
      throw new InputError(`The body is larger than the limit of ${inMiB(LIMITS.bodyBytes)}.`, {
        status: 413,
        field: "body",
      });
    }
    const text = template && bytes && spec.bodyBase64 === undefined ? fromUtf8(bytes) : undefined;
    const compile = (key: "headers" | "set" | "json" | "data" | "fault"): Render => {
      const value = (spec[key] ?? null) as Json;
      return template ? inField(key, () => compileJsonTemplate(value)) : () => value;
    };
    this.#bytes = bytes;
    this.#template = text === undefined ? undefined : inField(spec.file ? "file" : "body", () => new Template(text));
    this.#fields = {
      headers: compile("headers"),
      set: compile("set"),
      json: compile("json"),
      data: compile("data"),
      fault: compile("fault"),
    };
    this.#isStatic = !template && !hasReferences(fault?.message ?? "") && !service.replies.returnsCallData;
    this.hasContent = CONTENTS.some((key) => spec[key] !== undefined);
    this.usesVariables =
      Boolean(set) ||
      Boolean(fault?.message?.includes("$mx:")) ||
      Boolean(template && /\b(variables|vars)\b/.test(text + JSON.stringify(spec)));
  }

  /** About the memory that it takes. A compiled template takes many times its text. */
  get bytes(): number {
    return OVERHEAD_BYTES + (sizeOf(this.spec) + (this.#bytes?.length ?? 0)) * (this.spec.template ? 8 : 1);
  }

  check(): void {
    this.#build(undefined, undefined);
  }

  /** The run variables that it sets. */
  variables(facts: Facts): JsonObject {
    return (this.#fields.set(facts) ?? {}) as JsonObject;
  }

  data(facts: Facts): Json {
    return this.#fields.data(facts);
  }

  delayMs(random: number): number | undefined {
    const { delayMs } = this.spec;
    return typeof delayMs === "object" ? Math.round(delayMs.min + random * (delayMs.max - delayMs.min)) : delayMs;
  }

  /** With `previous`, this changes a reply that was already chosen: its `data` is merged into that one's. */
  build(facts: Facts, previous?: Reply): Reply {
    const key = this.#isStatic && !previous ? this.service.replies.replyKey(facts.view.call) : undefined;
    return this.#cache.get(key, () => this.#build(facts, previous));
  }

  #build(facts: Facts | undefined, previous: Reply | undefined): Reply {
    const given = Object.entries((this.#fields.headers(facts) ?? {}) as JsonObject);
    const headers: HeaderList = given.flatMap(([name, values]) =>
      [values].flat().map((value) => [name, asText(value ?? "").replace(/[\r\n\0]+/g, " ")] as const),
    );
    const content = this.#content(facts, headers, previous);
    const reply = {
      status: this.spec.status ?? content.status,
      headers: mergeHeaders(content.headers, headers),
      body: content.body,
    };
    const attachments = (this.spec.attachments ?? []).map((attachment, index) => ({
      id: attachment.id,
      contentType: attachment.contentType ?? contentTypeOfFile(attachment.file ?? ""),
      body: inField(`attachments[${index}]`, () => bytesOf(this.service, attachment)) ?? new Uint8Array(),
    }));
    return withinLimits(attachments.length > 0 ? withAttachments(reply, attachments, "mtom") : reply);
  }

  #content(facts: Facts | undefined, headers: HeaderList, previous: Reply | undefined): Reply {
    const { spec, operation } = this;
    const { replies } = this.service;
    const call = facts?.view.call;
    const usualStatus = () => previous?.status ?? replies.successStatus(operation);
    if (this.#bytes) return this.#bytesReply(this.#bytes, facts, headers, usualStatus());
    if (spec.json !== undefined)
      return textReply(usualStatus(), "application/json", JSON.stringify(this.#fields.json(facts) ?? null));
    if (spec.fault) {
      const fault = this.#fields.fault(facts) as Fault;
      const [code, text, actor] = [fault.code, fault.message, fault.actor].map((value) =>
        value === undefined ? value : asText(value),
      );
      const message = facts && text ? this.#expand(text, facts) : text;
      return inField("fault", () => replies.faultReply(operation, { ...fault, code, message, actor }, call));
    }
    if (spec.data === undefined) return previous ?? this.#withoutContent(call);
    const data = this.#fields.data(facts);
    if (data === UNKNOWN) return emptyReply(200);
    const base = previous ? replies.replyData(operation, previous) : replies.returnsCallData ? facts?.data : undefined;
    const merged = mergeOutput(base, data);
    return inField("data", () => replies.dataReply(operation, merged, call, spec.status));
  }

  /** Only references that the rule's author typed are expanded, not ones that a template copied from the call. */
  #expand(message: string, facts: Facts): string {
    return hasReferences(this.spec.fault?.message ?? "") ? expandReferences(message, facts) : message;
  }

  /** A delay, header or success status alone changes the default reply. An error status alone has no body. */
  #withoutContent(call: Call | undefined): Reply {
    const { status } = this.spec;
    if (status !== undefined && status >= 300) return emptyReply(status);
    return this.service.replies.defaultReply(this.operation, call);
  }

  #bytesReply(bytes: Uint8Array, facts: Facts | undefined, headers: HeaderList, status: number): Reply {
    const { file, body } = this.spec;
    const isNamedType = file !== undefined && !(this.service.type === "SOAP" && isXmlType(contentTypeOfFile(file)));
    const guessed = isNamedType
      ? contentTypeOfFile(file)
      : this.service.replies.contentTypeOf(this.operation, bytes, facts?.view.call);
    const isOnlyTemplate = this.#template && /^\s*\{[{%]/.test(body ?? "") && guessed === "application/json";
    const contentType = headerOf(headers, "content-type") ?? (isOnlyTemplate ? "text/plain; charset=utf-8" : guessed);
    const text = facts && this.#template ? this.#template.text(facts, escapeFor(contentType)) : body;
    if (text !== undefined) return textReply(status, contentType, text);
    return { status, headers: [["Content-Type", contentType]], body: bytes };
  }
}
