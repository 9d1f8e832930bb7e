import type { Webhook } from "../calls/webhook.ts";
import { NO_BYTES } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import type { JsonObject } from "../core/json.ts";
import { sampleMs } from "./delays.ts";
import type { StubWebhook } from "./stub-schema.ts";
import { type Render, StubText } from "./stub-text.ts";

/**
 * Compiles a stub's webhook, whose texts are always templates. If a template fails, the journal records the webhook
 * with that error, and the call still gets its reply.
 */
export function compileWebhook(spec: StubWebhook, pathTemplate: string | undefined): Render<Webhook> {
  const texts = new StubText({ parameters: spec as JsonObject, pathTemplate, isWebhook: true });
  const url = texts.text("url", spec.url);
  const method = texts.text("method", spec.method ?? "GET");
  const headers = texts.headers("headers", spec.headers);
  const body = texts.content(spec);
  return (view) => {
    try {
      return {
        url: url(view).trim(),
        method: method(view).toUpperCase(),
        headers: headers(view),
        body: body(view),
        delayMs: sampleMs(spec.delay),
      };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { url: spec.url, headers: [], body: NO_BYTES, error: `${error.details.field}: ${error.message}` };
    }
  };
}
