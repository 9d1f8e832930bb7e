import type { IRequest } from "itty-router";
import { parseMediaType } from "../calls/media-type.ts";
import { InputError } from "../core/errors.ts";
import { type Json, parseExactJson, withinValueLimit } from "../core/json.ts";
import { decodeSegment, decodeText } from "../core/text.ts";
import { RUN_ID } from "../inputs/api.ts";
import { readPublicUrl } from "../inputs/public-url.ts";
import { DEFAULT_RUN } from "../state/address.ts";
import type { Env } from "../state/env.ts";
import { BodyReader } from "./body-reader.ts";

export function checkedRunId(id: string, source: string): string {
  // webMethods calls its anonymous user "Default".
  if (RUN_ID.test(id)) return id === "Default" ? DEFAULT_RUN : id;
  const message = `The run "${id.slice(0, 100)}" in ${source} is no run id. Use 1 to 64 letters, digits, dots, dashes or underscores.`;
  throw new InputError(message, { field: "run", value: id.slice(0, 100) });
}

/**
 * One incoming request, as every route handler gets it. A path may start with two prefixes, the context (`/mock`) and
 * the run (`/runs/t1`). `fullPath` has them and `path` does not. itty-router matches on `url` and fills `params`.
 */
export class Exchange {
  /** The method that routes match on. HEAD counts as GET. */
  readonly method: string;
  /** The URL without its prefixes or query. */
  readonly url: string;
  readonly origin: string;
  /** The base of links: `PUBLIC_URL` or else the origin, followed by the context if the request had it. */
  readonly root: string;
  /** The full URL as the client sees it. Behind a proxy, it differs from the URL that the Worker received. */
  readonly publicUrl: string;
  readonly hasRunInPath: boolean;
  /** Whether the request goes straight to the service at "/", even if one of edgemock's own routes matches it. */
  readonly skipsOwnRoutes: boolean;
  readonly fullPath: string;
  readonly path: string;
  readonly search: string;
  /** The code that creates an exchange must call `body.release()` when it is done. */
  readonly body: BodyReader;
  readonly #prefixRun: string | undefined;
  params: Record<string, string | undefined> = {};

  constructor(
    readonly request: Request,
    readonly env: Env,
    readonly context: ExecutionContext,
  ) {
    const [, origin = "", fullPath = "/", search = ""] = /^(\w+:\/\/[^/]*)([^?]*)(.*)$/.exec(request.url) ?? [];
    const appContext = `/${(env.APP_CONTEXT ?? "mock").replace(/^\/|\/$/g, "")}`;
    const prefix = appContext !== "/" && fullPath.startsWith(`${appContext}/`) ? appContext : "";
    const [runPrefix = "", run] = /^\/runs\/([^/]+)(?=\/)/.exec(fullPath.slice(prefix.length)) ?? [];
    const { method } = request;
    this.method = method === "HEAD" ? "GET" : method;
    this.origin = origin;
    const base = env.PUBLIC_URL ? readPublicUrl(env.PUBLIC_URL, "PUBLIC_URL") : origin;
    this.root = env.PUBLIC_URL && new URL(base).pathname.endsWith(prefix) ? base : base + prefix;
    this.publicUrl = env.PUBLIC_URL ? this.root + fullPath.slice(prefix.length) + search : request.url;
    this.hasRunInPath = run !== undefined;
    this.skipsOwnRoutes = Boolean(env.LOCAL_ROOT_FIRST) && !prefix;
    this.fullPath = fullPath;
    this.path = fullPath.slice(prefix.length + runPrefix.length);
    this.search = search;
    this.url = origin + this.path;
    this.body = new BodyReader(request);
    this.#prefixRun = run;
  }

  /** The run that the URL, the `X-Mock-Run` header or the baggage names. */
  get namedRun(): string | undefined {
    if (this.#prefixRun !== undefined) return checkedRunId(decodeSegment(this.#prefixRun), "the URL");
    const { headers } = this.request;
    const header = headers.get("x-mock-run");
    if (header) return checkedRunId(header, "X-Mock-Run");
    const member = /(?:^|,)\s*mock-run\s*=\s*([^,;\s]+)/.exec(headers.get("baggage") ?? "")?.[1];
    return member && checkedRunId(decodeSegment(member), "the baggage header");
  }

  /** The URL to put in front of `/services/...`, so that a link stays in the given run. */
  baseFor(run: string | undefined): string {
    return run === undefined ? this.root : `${this.root}/runs/${run}`;
  }

  get asksForWsdl(): boolean {
    return /[?&](single)?wsdl(=|&|$)/i.test(this.search);
  }

  get searchParams(): URLSearchParams {
    return new URLSearchParams(this.search);
  }

  param(name: string): string {
    return decodeSegment(this.params[name] ?? "").normalize("NFC");
  }

  async bytes(limitBytes?: number): Promise<Uint8Array> {
    return this.body.decompress(await this.body.read(limitBytes), limitBytes);
  }

  /**
   * Parses the body as JSON whatever its Content-Type says, because curl labels a body as a form by default. An empty
   * body is `{}`.
   */
  async json(): Promise<Json> {
    const text = decodeText(
      await this.bytes(),
      parseMediaType(this.request.headers.get("content-type") ?? "").parameters.charset,
    );
    return text.trim() ? parseExactJson(withinValueLimit(text, "[{,")) : {};
  }
}

/** A route's handler. If it returns no response, the router tries the next route. */
export type Handler = (exchange: Exchange) => Promise<Response | undefined> | Response | undefined;
export type Route = [method: "get" | "post" | "put" | "delete" | "all", path: string, handler: Handler];
export type Routed = Exchange & IRequest;
