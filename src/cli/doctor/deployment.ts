import type * as z from "zod";
import { readBytes } from "../../calls/body.ts";
import { fromUtf8 } from "../../core/bytes.ts";
import { VERSION } from "../../core/version.ts";
import { jsonOf, networkFailure, type Received, unexpected } from "./diagnosis.ts";
import { CheckFailure, READ_THE_LOG } from "./finding.ts";

export const REQUEST_TIMEOUT_MS = 15_000;
/** More than any contract document, and a bound on a server that never stops sending. */
const LARGEST_RESPONSE_BYTES = 64 * 1024 * 1024;

export const USER_AGENT = `edgemock-doctor/${VERSION}`;

export interface SendOptions {
  json?: unknown;
  headers?: Record<string, string>;
  /** In place of the deployment's token. null sends none. */
  token?: string | null;
  timeoutMs?: number;
}

/**
 * HTTP to the mock under examination. Unlike the client's, it keeps what a refusal said, puts a time limit on every
 * request, and follows no redirect, so nothing is sent to another host.
 */
export class Deployment {
  readonly #inFlight = new Set<Promise<unknown>>();
  readonly #connections = new AbortController();

  constructor(
    readonly url: string,
    readonly token: string | undefined,
    /** Once it aborts, no new request starts. */
    readonly stopped: AbortSignal,
  ) {}

  async send(method: string, path: string, sending: SendOptions = {}): Promise<Received> {
    this.stopped.throwIfAborted();
    return this.track(this.#fetch(method, path, sending));
  }

  /** Aborts when `settle` is over. Every connection must end then. */
  get cutOff(): AbortSignal {
    return this.#connections.signal;
  }

  /** Has `settle` wait for this request. */
  track<Result>(request: Promise<Result>): Promise<Result> {
    this.#inFlight.add(request);
    return request.finally(() => this.#inFlight.delete(request));
  }

  /** Sends a request that must succeed with JSON of this shape. */
  async ask<Result>(schema: z.ZodType<Result>, method: string, path: string, sending?: SendOptions): Promise<Result> {
    return resultOf(schema, await this.send(method, path, sending));
  }

  /** Gives the requests in flight some time to end, and then cuts them off. */
  async settle(graceMs: number): Promise<void> {
    const timer = setTimeout(() => this.#connections.abort(), graceMs);
    await Promise.allSettled(this.#inFlight);
    clearTimeout(timer);
    this.#connections.abort();
  }

  async #fetch(method: string, path: string, sending: SendOptions): Promise<Received> {
    const { json, token = this.token, timeoutMs = REQUEST_TIMEOUT_MS } = sending;
    const request = `${method} ${path.replace(/\?.*/, "")}`;
    const timeout = AbortSignal.timeout(timeoutMs);
    try {
      const response = await fetch(this.url + path, {
        method,
        headers: {
          "User-Agent": USER_AGENT,
          ...(token && { Authorization: `Bearer ${token}` }),
          ...(json !== undefined && { "Content-Type": "application/json" }),
          ...sending.headers,
        },
        body: JSON.stringify(json),
        redirect: "manual",
        signal: AbortSignal.any([timeout, this.cutOff]),
      });
      const { status, headers } = response;
      return { request, status, headers, text: fromUtf8(await readBytes(response, LARGEST_RESPONSE_BYTES)) };
    } catch (error) {
      if (!timeout.aborted) throw networkFailure(this.url, error);
      throw new CheckFailure(
        `${request} got no answer within ${timeoutMs / 1000} s.`,
        `Check any proxy or firewall on the way. ${READ_THE_LOG}`,
      );
    }
  }
}

export function resultOf<Result>(schema: z.ZodType<Result>, received: Received): Result {
  const parsed = schema.safeParse(jsonOf(received));
  if (received.status >= 300 || !parsed.success) throw unexpected(received);
  return parsed.data;
}
