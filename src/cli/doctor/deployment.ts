import type * as z from "zod";
import { readBytes } from "../../calls/body.ts";
import { fromUtf8 } from "../../core/bytes.ts";
import { VERSION } from "../../core/version.ts";
import { jsonOf, networkFailure, type Received, unexpected } from "./diagnosis.ts";
import { CheckFailure, READ_THE_LOG } from "./finding.ts";

export const REQUEST_TIMEOUT_MS = 15_000;
/** This is more than any contract document needs. It protects against a server that never stops sending. */
const LARGEST_RESPONSE_BYTES = 64 * 1024 * 1024;

export const USER_AGENT = `edgemock-doctor/${VERSION}`;

export interface SendOptions {
  json?: unknown;
  headers?: Record<string, string>;
  /** A token to send instead of the deployment's token. null sends no token. */
  token?: string | null;
  timeoutMs?: number;
}

/**
 * Sends HTTP requests to the mock that doctor checks. Unlike the client's `Http`, it returns a refused request's whole
 * response, and puts a time limit on every request. It follows no redirect, so nothing is sent to another host.
 */
export class Deployment {
  readonly #inFlight = new Set<Promise<unknown>>();
  readonly #connections = new AbortController();

  constructor(
    readonly url: string,
    readonly token: string | undefined,
    /** Once this signal aborts, no new request starts. */
    readonly stopped: AbortSignal,
  ) {}

  async send(method: string, path: string, sending: SendOptions = {}): Promise<Received> {
    this.stopped.throwIfAborted();
    return this.track(this.#fetch(method, path, sending));
  }

  /** A signal that aborts when `settle` stops waiting. Every open connection must then be closed. */
  get cutOff(): AbortSignal {
    return this.#connections.signal;
  }

  /** Registers a request, so that `settle` waits for it. */
  track<Result>(request: Promise<Result>): Promise<Result> {
    this.#inFlight.add(request);
    return request.finally(() => this.#inFlight.delete(request));
  }

  /** Sends a request that must succeed with JSON of this shape. */
  async ask<Result>(schema: z.ZodType<Result>, method: string, path: string, sending?: SendOptions): Promise<Result> {
    return resultOf(schema, await this.send(method, path, sending));
  }

  /** Waits up to `graceMs` for the requests in flight to end, and then aborts any that remain. */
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
