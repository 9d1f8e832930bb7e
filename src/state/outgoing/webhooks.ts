// Making a webhook ready to leave, and sending it once.

import { readBytes } from "../../calls/body.ts";
import { basicHeader } from "../../calls/credentials.ts";
import { type HeaderList, type HttpReply, headerOf, mergeHeaders } from "../../calls/reply.ts";
import type { Webhook } from "../../calls/webhook.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { didYouMean, InputError, inField, messageOf } from "../../core/errors.ts";
import { inMiB, LIMITS } from "../../core/limits.ts";
import { isJsonLarger } from "../../core/size.ts";
import { decodeSegment } from "../../core/text.ts";
import { signed } from "../../replies/signature.ts";
import { withContract } from "../../replies/webhook-builder.ts";
import { currentCatalog } from "../catalog/catalog-copy.ts";
import { findService } from "../catalog/services.ts";
import type { Env } from "../env.ts";
import { checkAllowed, fetchAllowed, HOPS_HEADER } from "./allowed-fetch.ts";
import { hideTokens } from "./own-tokens.ts";

const DEFAULT_TIMEOUT_MS = 10_000;

/** Builds the request of a webhook that another service's contract describes. Other webhooks are returned as given. */
export async function completed(env: Env, webhook: Webhook): Promise<Webhook> {
  if (!webhook.of) return webhook;
  const name = webhook.of.service;
  const service = await findService(env, name);
  if (service) return withContract(webhook, service);
  const known = (await currentCatalog(env)).entries.map((entry) => entry.name);
  throw new InputError(`There is no service "${name}".${didYouMean(name, known)}`, { field: "service", value: name });
}

/** Throws an `InputError` if the webhook may not be sent. An empty URL is allowed if `isUrlKnown` is false. */
export function checkWebhook(env: Env, { url, method = "POST", headers, body }: Webhook, isUrlKnown = true): void {
  if (isUrlKnown && !url) throw new InputError('It has no URL. Give it a "url".', { field: "url" });
  if (url) inField("url", () => checkAllowed(env, url, 400));
  if (body.length > 0 && (method === "GET" || method === "HEAD"))
    throw new InputError(`A ${method} request has no body.`, { field: "method", value: method });
  if (body.length > LIMITS.webhookBytes)
    throw new InputError(`The body is larger than the limit of ${inMiB(LIMITS.webhookBytes)} on a webhook.`, {
      status: 413,
    });
  if (isJsonLarger([url, headers], LIMITS.webhookHeadBytes))
    throw new InputError(`The URL and headers are larger than the limit of ${LIMITS.webhookHeadBytes / 1024} KiB.`, {
      status: 413,
    });
}

/** `fetch` drops the `user:password@` of a URL, so it becomes a header. */
function withoutUser(given: string): { url: string; authorization: HeaderList } {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (!url?.username && !url?.password) return { url: given, authorization: [] };
  const basic = basicHeader({ username: decodeSegment(url.username), password: decodeSegment(url.password) });
  url.username = url.password = "";
  return { url: url.href, authorization: [["Authorization", basic]] };
}

/**
 * Makes the final request: masks edgemock's tokens, adds the headers for the run and the hop count, and signs it.
 * `hops` is the hop count of the call that caused the webhook.
 */
export function sealed(env: Env, webhook: Webhook, run: string, hops: number): Webhook {
  // Headers are keyed by position, since names may repeat. The body is copied because masking changes it in place, and
  // a file's bytes are shared with the rule that names the file.
  const values = Object.fromEntries(webhook.headers.map(([, value], index) => [index, value]));
  const message = { method: "", resource: "", url: webhook.url, headers: values, body: webhook.body.slice() };
  const { hidden } = hideTokens(env, message);
  const given: HeaderList = webhook.headers.flatMap(([name], index) =>
    hidden.includes(String(index)) ? [] : [[name, message.headers[index] ?? ""] as const],
  );
  const baggage = (headerOf(given, "baggage") ?? "")
    .split(",")
    .filter((member) => !/^\s*(mock-run\s*=|$)/.test(member));
  const { url, authorization } = withoutUser(message.url);
  const headers = mergeHeaders(mergeHeaders(authorization, given), [
    ["baggage", [...baggage, `mock-run=${run}`].join(",")],
    [HOPS_HEADER, String(hops + 1)],
  ]);
  return signed({ ...webhook, url, headers, body: message.body });
}

/** `isRefused` says that trying again cannot help. */
export type Attempt = { answer: HttpReply } | { error: string; isTimeout: boolean; isRefused: boolean };

export async function attemptWebhook(env: Env, webhook: Webhook): Promise<Attempt> {
  const { url, method = "POST", body, timeoutMs = DEFAULT_TIMEOUT_MS } = webhook;
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), timeoutMs);
  try {
    const headers = new Headers(webhook.headers as [string, string][]);
    const init = { method, headers, body: body.length > 0 ? body : null, signal: controller.signal };
    const response = await fetchAllowed(env, url, init);
    // The status says whether it was delivered, whatever becomes of the body.
    const bytes = await readBytes(response, LIMITS.webhookBytes).catch(() => NO_BYTES);
    return { answer: { status: response.status, headers: [...response.headers], body: bytes } };
  } catch (error) {
    const isTimeout = controller.signal.aborted;
    const cause = isTimeout ? `The receiver did not answer within ${timeoutMs} ms.` : messageOf(error);
    const isRefused = error instanceof InputError;
    return {
      error: isTimeout || isRefused ? cause : `The receiver could not be reached: ${cause}`,
      isTimeout,
      isRefused,
    };
  } finally {
    clearTimeout(timer);
    controller.abort();
  }
}
