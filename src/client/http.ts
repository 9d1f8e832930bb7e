import { readExactJson, writeExactJson } from "../core/exact-json.ts";
import { longNumber } from "../core/long-number.ts";
import { printable } from "../core/printable.ts";
import { checkPlain } from "./plain.ts";

/**
 * The mock refused a request, or could not be reached. The client also throws this error where it cannot give what was
 * asked for, such as an unknown service or a delivered webhook.
 * @example
 * try {
 *   await mock.attach("no-such-run");
 * } catch (error) {
 *   if (error instanceof EdgemockError) console.log(error.status, error.message);
 * }
 */
export class EdgemockError extends Error {
  override name = "EdgemockError";

  constructor(
    message: string,
    /** The HTTP status with which the mock refused the request. It is absent for any other failure. */
    readonly status?: number,
    /** The field of the request that was wrong. */
    readonly field?: string,
  ) {
    super(printable(message));
  }
}

export interface RequestOptions {
  json?: unknown;
  body?: string | Uint8Array | Blob | FormData;
  query?: Record<string, string | number | boolean | undefined>;
}

/** A template tag that URL-encodes each inserted value, so that a value with a `/` stays one segment of the path. */
export function path(pieces: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw({ raw: pieces }, ...values.map(encodeURIComponent));
}

/**
 * Writes the JSON of a request to the control API. Inside a `json` field, such as a reply's, a bigint is written as a
 * number. Anywhere else it is written as a string of digits, which the mock accepts for both text and number fields.
 */
export function writeControlJson(json: unknown): string | undefined {
  checkPlain(json);
  const inJson = new WeakSet<object>();
  return writeExactJson(json, function (this: object, key, value) {
    const isInJson = key === "json" || inJson.has(this);
    if (isInJson && typeof value === "object" && value !== null) inJson.add(value);
    if (typeof value !== "bigint") return value;
    return isInJson ? longNumber(String(value)) : String(value);
  });
}

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** Sends requests to a mock's control API with its token, and turns each failure into an `EdgemockError`. */
export class Http {
  readonly url: string;
  readonly #token: string | undefined;
  readonly #fetch: Fetch | undefined;

  constructor(url: string, token: string | undefined, send?: Fetch) {
    if (!/^https?:\/\/./.test(url)) throw new EdgemockError(`"${url}" is not an http or https URL.`);
    this.url = url.replace(/\/+$/, "");
    this.#token = token;
    this.#fetch = send;
  }

  async send(method: string, route: string, { json, body, query = {} }: RequestOptions = {}): Promise<Response> {
    const given = Object.entries(query).flatMap(([name, value]): [string, string][] =>
      value === undefined ? [] : [[name, String(value)]],
    );
    const headers: Record<string, string> = this.#token ? { Authorization: `Bearer ${this.#token}` } : {};
    if (json !== undefined) headers["Content-Type"] = "application/json";
    const text = writeControlJson(json);
    let response: Response;
    try {
      const url = this.url + route + (given.length > 0 ? `?${new URLSearchParams(given)}` : "");
      response = await (this.#fetch ?? fetch)(url, { method, headers, body: (body ?? text) as RequestInit["body"] });
    } catch (error) {
      const { cause, message } = error as Error & { cause?: { code?: string; message?: string } };
      throw new EdgemockError(
        `Cannot reach edgemock at ${this.url} (${cause?.code ?? cause?.message ?? message}). Is it running?`,
      );
    }
    if (response.ok) return response;
    const problem = (await response.json().catch(() => null)) as { detail?: string; field?: string } | null;
    throw new EdgemockError(
      problem?.detail ?? `${method} ${this.url}${route} answered ${response.status}. Is this an edgemock?`,
      response.status,
      problem?.field,
    );
  }

  async request<Result = undefined>(method: string, route: string, options?: RequestOptions): Promise<Result> {
    const text = await (await this.send(method, route, options)).text();
    try {
      return (text ? readExactJson(text) : undefined) as Result;
    } catch {
      throw new EdgemockError(`${method} ${this.url}${route} did not answer with JSON. Is this an edgemock?`);
    }
  }
}
