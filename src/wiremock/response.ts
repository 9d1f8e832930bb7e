// Compiles a stub's `response` and its webhooks into the reply of a rule.

import type { HttpReply } from "../calls/reply.ts";
import type { Relay, Sending } from "../calls/sending.ts";
import type { Webhook } from "../calls/webhook.ts";
import { fromUtf8, NO_BYTES, toUtf8 } from "../core/bytes.ts";
import { didYouMean, InputError, inField } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import { sizeOf } from "../core/size.ts";
import { check } from "../inputs/check.ts";
import type { CallContext, ReplyMessage } from "../protocols/rule-hooks.ts";
import type { Service } from "../protocols/service.ts";
import { COMPILED_TIMES, newOwner, remembered } from "../replies/memory.ts";
import { headerList, withinLimits } from "../replies/message-text.ts";
import { ReplyCache } from "../replies/reply-cache.ts";
import { delayOf } from "./delays.ts";
import { BODY_FOLDER, bodyFile, type StubSettings } from "./layout.ts";
import { urlOf } from "./matchers/request-values.ts";
import { type StubReplySpec, stubReplySchema } from "./stub-schema.ts";
import { type Render, StubText } from "./stub-text.ts";
import { compileWebhook } from "./webhook.ts";

export const TEMPLATE_TRANSFORMER = "response-template";

/**
 * The reply for every WireMock `fault`. A Worker cannot close a connection before it has sent the headers, so it starts
 * to send this reply and then cuts the connection.
 */
const FAULT_REPLY: HttpReply = { status: 200, headers: [], body: toUtf8("lskdu018973t09sylgasjkfg1][]'./.sdlv") };

type Response = StubReplySpec["response"];

function compileFile(service: Service, response: Response, given: string, texts: StubText) {
  const isTemplate = texts.extra && String(response.transformerParameters?.disableBodyFileTemplating) !== "true";
  const owner = newOwner();
  const load = (name: string): { bytes: number; render: Render<Uint8Array> } => {
    const bytes = bodyFile(service, name);
    if (!bytes) {
      const known = service.fileNames.flatMap((path) =>
        path.startsWith(BODY_FOLDER) ? path.slice(BODY_FOLDER.length) : [],
      );
      throw new InputError(`There is no file "${name}" in ${BODY_FOLDER}.${didYouMean(name, known)}`, {
        field: "bodyFileName",
      });
    }
    const source = isTemplate ? fromUtf8(bytes) : "";
    if (!texts.isTemplate(source)) return { bytes: bytes.length, render: () => bytes };
    const text = texts.text("bodyFileName", source);
    return { bytes: bytes.length * COMPILED_TIMES, render: (view) => toUtf8(text(view)) };
  };
  const file = (name: string) =>
    remembered(
      owner + name,
      () => load(name),
      ({ bytes }) => bytes,
    );
  const name = texts.text("bodyFileName", given);
  if (!texts.isTemplate(given)) file(given);
  return ((view) => file(name(view)).render(view)) satisfies Render<Uint8Array>;
}

function compileProxy(response: Response, baseUrl: string, texts: StubText): Render<Omit<Relay, "replyHeaders">> {
  if (!texts.isTemplate(baseUrl) && !(/^https?:/i.test(baseUrl) && URL.canParse(baseUrl)))
    throw new InputError("Expected an http or https URL.", { field: "proxyBaseUrl", value: baseUrl });
  const base = texts.text("proxyBaseUrl", baseUrl);
  const headers = texts.headers("additionalProxyRequestHeaders", response.additionalProxyRequestHeaders);
  const { proxyUrlPrefixToRemove: prefix = "", removeProxyRequestHeaders = [] } = response;
  const withheld = removeProxyRequestHeaders.map((name) => name.toLowerCase());
  return (view) => {
    const url = urlOf(view.call);
    return {
      url: base(view) + (url.startsWith(prefix) ? url.slice(prefix.length) : url),
      headers: headers(view),
      withheld,
    };
  };
}

function compileResponse(service: Service, { response, pathTemplate }: StubReplySpec) {
  const { transformers, transformerParameters: parameters, proxyBaseUrl, bodyFileName } = response;
  const isTemplate = Boolean(
    (service.settings as StubSettings).templateStubs || transformers?.includes(TEMPLATE_TRANSFORMER),
  );
  const texts = new StubText(isTemplate ? { parameters, pathTemplate } : undefined);
  return {
    isTemplate,
    headers: texts.headers("headers", response.headers),
    body: bodyFileName === undefined ? texts.content(response) : compileFile(service, response, bodyFileName, texts),
    proxy: proxyBaseUrl === undefined ? undefined : compileProxy(response, proxyBaseUrl, texts),
  };
}

/** Compiles the `native` part of a stub's reply. Throws an `InputError` for a mistake that would fail every call. */
export function compileStubReply(service: Service, source: Json) {
  const spec = check(stubReplySchema, source);
  const { id, name, response, webhooks = [], pathTemplate } = spec;
  if (response.proxyBaseUrl !== undefined && webhooks.length > 0)
    throw new InputError("A stub that proxies cannot also send a webhook.", { field: "response.proxyBaseUrl" });
  return {
    response,
    ...inField("response", () => compileResponse(service, spec)),
    matchedStubHeaders: headerList({
      ...(id && { "Matched-Stub-Id": id }),
      ...(name && { "Matched-Stub-Name": name }),
    }),
    webhooks: webhooks.map((each, index) => inField(`webhooks[${index}]`, () => compileWebhook(each, pathTemplate))),
  };
}

/** A stub's reply and its webhooks. They are compiled on first use, because a folder may have thousands of stubs. */
export class StubReply implements ReplyMessage {
  /** Always true, because the run's global delay applies to every stub and is stored in a variable. */
  readonly usesVariables = true;
  readonly #cache = new ReplyCache();
  #parts?: ReturnType<typeof compileStubReply>;

  constructor(
    readonly service: Service,
    readonly source: Json,
  ) {}

  get #compiled() {
    this.#parts ??= compileStubReply(this.service, this.source);
    return this.#parts;
  }

  get bytes(): number {
    return sizeOf(this.source) * COMPILED_TIMES;
  }

  check(): void {
    inField("native", () => this.#compiled);
  }

  build({ view }: CallContext): HttpReply {
    return this.#cache.get(this.#compiled.isTemplate ? undefined : "", {}, () => withinLimits(this.#render(view)));
  }

  #render(view: CallContext["view"]): HttpReply {
    const { response, headers, matchedStubHeaders, body, proxy } = this.#compiled;
    if (response.fault) return FAULT_REPLY;
    return {
      status: response.status ?? 200,
      ...(response.statusMessage && { statusText: response.statusMessage.replace(/[^ -~]+/g, " ") }),
      headers: [...headers(view), ...matchedStubHeaders],
      body: proxy ? NO_BYTES : body(view),
    };
  }

  sending({ view, variables }: CallContext): Sending {
    const { response, proxy, headers, matchedStubHeaders } = this.#compiled;
    const { fault, chunkedDribbleDelay: dribble } = response;
    const delayMs = delayOf(response, variables, this.service.name);
    if (fault) return { delayMs, network: "cut" };
    return {
      delayMs,
      pace: dribble && { pieces: dribble.numberOfChunks, totalMs: dribble.totalDuration },
      relay: proxy && { ...proxy(view), replyHeaders: [...headers(view), ...matchedStubHeaders] },
    };
  }

  webhooks({ view }: CallContext): Webhook[] {
    return this.#compiled.webhooks.map((webhook) => webhook(view));
  }
}
