import { type HeaderList, type HttpReply, headerOf } from "../calls/reply.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { NO_BYTES } from "../core/bytes.ts";
import { inField } from "../core/errors.ts";
import { writeExactJson } from "../core/exact-json.ts";
import { ABSENT, asText, type Json, type JsonObject, withDigits } from "../core/json.ts";
import { sizeOf } from "../core/size.ts";
import { CONTENTS, type ReplySpec } from "../inputs/rule.ts";
import type { Caller, Draft, Fault, Written } from "../protocols/draft.ts";
import type { Facts } from "../protocols/facts.ts";
import type { ReplyMessage } from "../protocols/rule-hooks.ts";
import type { Service } from "../protocols/service.ts";
import { edited } from "./edit.ts";
import { COMPILED_TIMES } from "./memory.ts";
import { escapeFor, guessTemplateType, headerList, withinLimits } from "./message-text.ts";
import { ReplyCache } from "./reply-cache.ts";
import { attachmentsOf, writtenOf } from "./sources.ts";
import { compileJsonTemplate } from "./templates/json-template.ts";
import { Template } from "./templates/liquid.ts";
import { expandReferences, hasReferences } from "./templates/scope.ts";

const TEMPLATED = ["headers", "json", "data", "fault", "soapHeaders"] as const;
type Render = ReturnType<typeof compileJsonTemplate>;

export const hasContent = (spec: ReplySpec): boolean => CONTENTS.some((key) => spec[key] !== undefined);

export const NAMES_VARIABLES = /\b(variables|vars)\b/;

/** Compiles one field of a reply. Without `template`, the field's value stays as it is. */
export function compileField({ replies }: Service, spec: ReplySpec, key: (typeof TEMPLATED)[number] | "set"): Render {
  const given = (spec[key] ?? null) as Json;
  // Variables, and a webMethods pipeline, hold a number that is too long for a double as a string of digits.
  const value = key === "set" || (key === "data" && replies.returnsCallData) ? withDigits(given) : given;
  return spec.template ? inField(key, () => compileJsonTemplate(value)) : () => value;
}

/**
 * The status, headers and body of a reply that is described in edgemock's own format. For each call this makes a draft,
 * which the service's protocol writes.
 */
export class DescribedMessage implements ReplyMessage<Facts> {
  readonly usesVariables: boolean;
  readonly #isStatic: boolean;
  readonly #cache = new ReplyCache();
  readonly #written: Written | undefined;
  readonly #template: Template | undefined;
  readonly #fields: Record<(typeof TEMPLATED)[number], Render>;

  constructor(
    readonly service: Service,
    readonly operation: ServiceOperation,
    readonly spec: ReplySpec,
  ) {
    const { template, fault } = spec;
    this.#written = writtenOf(service, spec);
    const text = template && typeof this.#written?.content === "string" ? this.#written.content : undefined;
    this.#template = text === undefined ? undefined : inField(spec.file ? "file" : "body", () => new Template(text));
    const fields = TEMPLATED.map((key) => [key, compileField(service, spec, key)]);
    this.#fields = Object.fromEntries(fields);
    this.#isStatic = !template && !hasReferences(fault?.message ?? "");
    this.usesVariables = Boolean(fault?.message?.includes("$mx:")) || NAMES_VARIABLES.test(text ?? "");
  }

  get bytes(): number {
    const { spec } = this;
    const fileBytes = spec.body === undefined ? sizeOf(this.#written) : 0;
    return (sizeOf(spec) + fileBytes) * (spec.template ? COMPILED_TIMES : 1);
  }

  check(isChange: boolean): void {
    this.#write({ ...this.#draft(undefined, isChange), isPartial: isChange }, {});
  }

  build(facts: Facts, previous?: HttpReply): HttpReply {
    if (previous) return this.#write(edited(previous, this.#draft(facts, true)), facts.caller);
    const key = this.#isStatic ? this.service.replies.replyKey(facts.view.call) : undefined;
    return this.#cache.get(key, facts.caller, (caller) => this.#write(this.#draft(facts, false), caller));
  }

  #write(draft: Draft, caller: Caller): HttpReply {
    return withinLimits(this.service.replies.write(this.operation, draft, caller));
  }

  #draft(facts: Facts | undefined, isChange: boolean): Draft {
    const { spec, service } = this;
    const headers = headerList(this.#fields.headers(facts));
    // A template may echo a value that the call lacks. The value is then `ABSENT`, and the protocol's schema decides
    // what to write. A webMethods pipeline has no schema, so there the value is empty text.
    const missing = service.replies.returnsCallData ? "" : ABSENT;
    const data = spec.data === undefined ? undefined : this.#fields.data(facts, missing);
    const addsToCall = facts && data !== undefined && service.replies.returnsCallData && !isChange;
    return {
      status: spec.status,
      headers,
      example: spec.example,
      written: this.#content(facts, headers, isChange),
      data: addsToCall ? facts.merged(data) : data,
      fault: spec.fault && this.#fault(facts),
      soapHeaders: spec.soapHeaders && (this.#fields.soapHeaders(facts, missing) as JsonObject),
      attachments: attachmentsOf(service, spec),
      packaging: spec.mtom && "mtom",
    };
  }

  #content(facts: Facts | undefined, headers: HeaderList, isChange: boolean): Written | undefined {
    const { status, json, soapHeaders } = this.spec;
    if (json !== undefined)
      return {
        content: writeExactJson(this.#fields.json(facts) ?? null),
        contentType: "application/json",
        origin: "body",
      };
    // A delay, header or success status alone changes the default reply. An error status alone has no body.
    if (!hasContent(this.spec) && !soapHeaders && !isChange && (status ?? 0) >= 300)
      return { content: NO_BYTES, contentType: "", origin: "exact" };
    if (!this.#written) return undefined;
    const given = headerOf(headers, "content-type") ?? this.#written.contentType;
    if (!this.#template) return { ...this.#written, contentType: given };

    const { service, operation } = this;
    const source = this.#written.content as string;
    const contentType =
      given ?? service.replies.templateType(operation, status, facts?.view.call) ?? guessTemplateType(source);
    // A template's output cannot be checked without a call.
    if (!facts) return undefined;
    const content = this.#template.text(facts, escapeFor(contentType));
    // For SOAP, the envelope's version decides the content type, unless the reply gives one.
    return { ...this.#written, content, contentType: service.type === "SOAP" ? given : contentType };
  }

  #fault(facts: Facts | undefined): Fault {
    const fault = this.#fields.fault(facts, this.service.type === "SOAP" ? ABSENT : "") as Fault;
    const [code, text, actor, name] = [fault.code, fault.message, fault.actor, fault.name].map((value) =>
      value === undefined ? value : (value as Json) === ABSENT ? "" : asText(value),
    );
    // Only references that the rule's author typed are expanded, not ones that a template copied from the call.
    const message =
      facts && text && hasReferences(this.spec.fault?.message ?? "") ? expandReferences(text, facts) : text;
    return { code, message, actor, name, data: fault.data };
  }
}
