import type { OpenedRun, RunSummary, ServiceSummary } from "../inputs/api.ts";
import { type Fetch, Http, path } from "./http.ts";
import { Run } from "./run.ts";

/**
 * The options of `connect`.
 * @example
 * const options: ConnectOptions = { token: process.env.EDGEMOCK_TOKEN };
 * const mock = connect("https://mock.example.com", options);
 */
export interface ConnectOptions {
  /** The deployment's ADMIN_TOKEN. A local server needs a token only if it was started with one. */
  token?: string;
  /** Replaces the global `fetch` for the client's own requests, for example to trust a self-signed certificate. */
  fetch?: Fetch;
}

/**
 * A running edgemock, local or deployed. Get one from `connect`, from `startMock`, or from the `mock` fixture.
 * @example
 * const mock: Mock = connect("http://127.0.0.1:8787");
 * await using run = await mock.run();
 */
export class Mock {
  /** The mock's base URL, with no slash at its end. */
  readonly url: string;
  readonly #http: Http;
  /** Each service's type, SOAP or REST, by its name. Runs share this map, so that `run.service` needs no request. */
  readonly #types = new Map<string, string>();

  constructor(url: string, { token, fetch }: ConnectOptions = {}) {
    this.#http = new Http(url, token, fetch);
    this.url = this.#http.url;
  }

  /** Reads each service's type from its endpoint, which ends in `/{type}/{name}/endpoint`. */
  #rememberTypes(endpoints: Record<string, string>): void {
    for (const [name, endpoint] of Object.entries(endpoints)) this.#types.set(name, endpoint.split("/").at(-3) ?? "");
  }

  /**
   * Opens a new run, usually for one test. The mock makes up an `id` unless you give one. It deletes the run after
   * `ttlSeconds` without calls or changes, which is a day by default.
   * @example const run = await mock.run({ id: "build-42", ttlSeconds: 7200 });
   */
  async run(options: { id?: string; ttlSeconds?: number } = {}): Promise<Run> {
    const { id, token, endpoints } = await this.#http.request<OpenedRun>("POST", "/api/runs", { json: options });
    this.#rememberTypes(endpoints);
    return new Run(this.#http, this.#types, id, token);
  }

  /**
   * Returns a run that exists already, such as `default`, `all`, or a run that a CI job opened. The client needs only
   * that run's own token for this, not the ADMIN_TOKEN.
   * @example const run = await connect("https://mock.example.com", { token: runToken }).attach("build-42");
   */
  async attach(id: string): Promise<Run> {
    this.#rememberTypes((await this.#http.request<RunSummary>("GET", path`/api/runs/${id}`)).endpoints);
    return new Run(this.#http, this.#types, id);
  }

  /** Lists the mock's services, each with its operations. */
  async services(): Promise<ServiceSummary[]> {
    return (await this.#http.request<{ services: ServiceSummary[] }>("GET", "/api/services")).services;
  }

  /**
   * Adds or replaces a service, for every run. `content` is the text or bytes of one contract, the bytes of a zip, or
   * an object that maps each file's path to its content.
   * @example
   * await mock.upload("bank", await readFile("bank.wsdl"));
   * await mock.upload("status", { "health/_get.json": '{ "ok": true }' });
   */
  async upload(
    name: string,
    content: string | Uint8Array | Blob | Record<string, string | Uint8Array>,
  ): Promise<ServiceSummary> {
    let body: string | Uint8Array | Blob | FormData;
    if (typeof content === "string" || ArrayBuffer.isView(content) || content instanceof Blob) body = content;
    else {
      body = new FormData();
      for (const [file, bytes] of Object.entries(content)) body.append("file", new Blob([bytes as string]), file);
    }
    const service = await this.#http.request<ServiceSummary>("PUT", path`/api/services/${name}`, { body });
    this.#types.set(service.name, service.type);
    return service;
  }

  /** Deletes an uploaded service. If the mock's folder has a service of the same name, the mock serves that again. */
  async deleteService(name: string): Promise<void> {
    await this.#http.request("DELETE", path`/api/services/${name}`);
    this.#types.delete(name);
  }
}

/**
 * Returns a client for an edgemock that is already running. The client works in any runtime that has `fetch`.
 * @example const mock = connect("https://edgemock-staging.example.workers.dev", { token });
 */
export function connect(url: string, options?: ConnectOptions): Mock {
  return new Mock(url, options);
}
