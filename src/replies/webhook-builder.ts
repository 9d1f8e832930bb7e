import { parseMediaType } from "../calls/media-type.ts";
import { type HeaderList, type HttpReply, headerOf, mergeHeaders } from "../calls/reply.ts";
import type { ContractRequest, Webhook } from "../calls/webhook.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { NO_BYTES, toUtf8 } from "../core/bytes.ts";
import { didYouMean, InputError, inField } from "../core/errors.ts";
import { writeExactJson } from "../core/exact-json.ts";
import { ABSENT, asText, type Json } from "../core/json.ts";
import { encodeText } from "../core/text.ts";
import type { WebhookSpec } from "../inputs/webhook.ts";
import type { Written } from "../protocols/draft.ts";
import type { Facts } from "../protocols/facts.ts";
import { contentTypeOfFile } from "../protocols/reply-files.ts";
import { callbackUrl } from "../protocols/rest/callbacks.ts";
import type { Callback, SampleRequest, Service } from "../protocols/service.ts";
import { escapeFor, guessTemplateType, headerList } from "./message-text.ts";
import { writtenOf } from "./sources.ts";
import { compileJsonTemplate } from "./templates/json-template.ts";
import { Template } from "./templates/liquid.ts";

function requestOf(
  service: Service,
  { operation: id, name, data }: ContractRequest,
  method?: string,
): SampleRequest & Partial<Callback> {
  const { description, operations } = service;
  const operation = id === undefined ? (operations.length === 1 ? operations[0] : undefined) : service.operation(id);
  const entry = name ?? (operation ? undefined : description.webhookNames?.find((known) => known === id));
  if (entry !== undefined && (operation || id === undefined || name === undefined)) {
    if (description.callback) return description.callback(operation, entry, data, method);
    throw new InputError('Only an OpenAPI contract declares callbacks. Give "service" and "operation".');
  }
  if (operation) return inField("data", () => description.filledRequest(operation, data));
  const known = [...operations.map((each) => each.id), ...(description.webhookNames ?? [])];
  const cause = id === undefined ? "Name the operation." : `The service "${service.name}" has no operation "${id}".`;
  throw new InputError(cause + didYouMean(id ?? "", known), { field: "operation", value: id });
}

/**
 * Completes a URL from the sample request's `resource`. A URL with no path gets the sample's path, and any URL gets the
 * required query parameters that it lacks.
 */
function withResource(url: string, resource: string): string {
  if (!resource || !URL.canParse(url)) return url;
  const [target, sample] = [new URL(url), new URL(resource, url)];
  if (target.pathname === "/") target.pathname = sample.pathname;
  const missing = [...sample.searchParams].filter(([name]) => resource.includes("?") && !target.searchParams.has(name));
  if (missing.length > 0) target.search += `${target.search && "&"}${new URLSearchParams(missing)}`;
  return target.href;
}

/**
 * Builds a webhook's request from the part of the contract that `of` names. If the webhook has no URL of its own,
 * `urlOf` evaluates the OpenAPI callback's URL expression.
 */
export function withContract(
  { of, ...webhook }: Webhook,
  service: Service,
  urlOf: (expression: string) => string = () => "",
): Webhook {
  if (!of) return webhook;
  const { method, resource, headers, body, expression } = requestOf(service, of, webhook.method);
  return {
    ...webhook,
    url: withResource(webhook.url || (expression ? urlOf(expression) : ""), resource),
    method: webhook.method ?? method,
    headers: mergeHeaders(Object.entries(headers), webhook.headers),
    body: toUtf8(body),
  };
}

type Render = ReturnType<typeof compileJsonTemplate>;

/**
 * Builds a webhook from a user's description. `service` and `operation` are those of the reply that it follows, if any.
 */
export class WebhookBuilder {
  readonly usesVariables: boolean;
  readonly #fields: Record<"url" | "headers" | "json" | "data" | "secret", Render>;
  readonly #written: Pick<Written, "content" | "contentType"> | undefined;
  readonly #template: Template | undefined;

  constructor(
    readonly service: Service | undefined,
    readonly operation: ServiceOperation | undefined,
    readonly spec: WebhookSpec,
    template = false,
  ) {
    const { url, headers, json, data, sign, body, file } = spec;
    const compile = (key: string, value: unknown = null): Render =>
      template ? inField(key, () => compileJsonTemplate(value as Json)) : () => value as Json;
    this.#fields = {
      url: compile("url", url),
      headers: compile("headers", headers),
      json: compile("json", json),
      data: compile("data", data),
      secret: compile("sign.secret", sign?.secret),
    };
    if (file === undefined) this.#written = body === undefined ? undefined : { content: body };
    else if (service && (spec.service ?? service.name) === service.name)
      this.#written = {
        content: writtenOf(service, { file, template })?.content ?? "",
        contentType: contentTypeOfFile(file),
      };
    else
      throw new InputError('"file" must be in the reply\'s own service. If there is no reply, give "service".', {
        field: "file",
      });
    const text = template && typeof this.#written?.content === "string" ? this.#written.content : undefined;
    this.#template = text === undefined ? undefined : inField(file ? "file" : "body", () => new Template(text));
    this.usesVariables = template && /\b(variables|vars)\b/.test(text ?? "");
  }

  #content(facts: Facts | undefined, given: HeaderList): Pick<Webhook, "headers" | "body"> {
    const isJson = this.spec.json !== undefined;
    const { content, contentType } = isJson
      ? { content: writeExactJson(this.#fields.json(facts) ?? null), contentType: "application/json" }
      : (this.#written ?? {});
    if (content === undefined) return { headers: given, body: NO_BYTES };
    const type = headerOf(given, "content-type") ?? contentType ?? guessTemplateType(String(content));
    const text = facts && this.#template ? this.#template.text(facts, escapeFor(type)) : content;
    const body = typeof text === "string" ? encodeText(text, parseMediaType(type).parameters.charset) : text;
    return { headers: mergeHeaders([["Content-Type", type]], given), body };
  }

  /** Without `facts`, this only checks the webhook: templates are not rendered. */
  build(facts?: Facts, reply?: HttpReply): Webhook {
    const { spec, service } = this;
    const { method, sign, delayMs, timeoutMs, retries, retryDelayMs } = spec;
    const webhook: Webhook = {
      url: asText(this.#fields.url(facts) ?? "").trim(),
      method: method?.toUpperCase(),
      ...this.#content(facts, headerList(this.#fields.headers(facts))),
      sign: sign && { ...sign, id: crypto.randomUUID(), secret: asText(this.#fields.secret(facts) ?? "") },
      ...{ delayMs, timeoutMs, retries, retryDelayMs },
    };
    const name = spec.callback ?? spec.webhook;
    const isWritten = spec.json !== undefined || this.#written !== undefined;
    if (isWritten || (name ?? spec.operation ?? spec.service) === undefined) return webhook;
    const owner = spec.service ?? service?.name;
    if (owner === undefined)
      throw new InputError('Set "service" to the service whose contract describes the webhook.', { field: "service" });
    const isOwn = owner === service?.name;
    const operation = spec.operation ?? (isOwn && spec.callback !== undefined ? this.operation?.id : undefined);
    // Data for another service may cross RPC, and `ABSENT` would not survive that, as it is compared by identity.
    const data = spec.data === undefined ? undefined : this.#fields.data(facts, isOwn ? ABSENT : "");
    const described = { ...webhook, of: { service: owner, operation, name, data } };
    if (!isOwn) return described;
    return withContract(described, service, (key) =>
      facts && reply ? callbackUrl(key, facts, reply) : key.includes("$") ? "" : key,
    );
  }

  /**
   * Builds the webhook that follows `reply`. If that fails, the webhook is returned with an `error`, so that the
   * failure is journaled and the call still gets its reply.
   */
  after(facts: Facts, reply: HttpReply): Webhook {
    try {
      return this.build(facts.with({ reply }), reply);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const place = error.details.field ? `${error.details.field}: ` : "";
      return { url: this.spec.url ?? "", headers: [], body: NO_BYTES, error: place + error.message };
    }
  }
}
