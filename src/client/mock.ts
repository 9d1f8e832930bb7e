import type { OpenedRun, RunSummary, ServiceSummary } from "../inputs/api.ts";
import { type Fetch, Http, path } from "./http.ts";
import { Run } from "./run.ts";

export interface ConnectOptions {
  /** The deployment's ADMIN_TOKEN. A local server needs none unless started with one. */
  token?: string;
  /** Sends control requests in place of the global `fetch`, such as one that trusts a certificate. */
  fetch?: Fetch;
}

/** A running edgemock, local or deployed. */
export class Mock {
  readonly url: string;
  readonly #http: Http;
  readonly #types = new Map<string, string>();

  constructor(url: string, { token, fetch }: ConnectOptions = {}) {
    this.#http = new Http(url, token, fetch);
    this.url = this.#http.url;
  }

  #learn(endpoints: Record<string, string>): void {
    for (const [name, endpoint] of Object.entries(endpoints)) this.#types.set(name, endpoint.split("/").at(-3) ?? "");
  }

  /** Opens a run of its own for one test. */
  async run(options: { id?: string; ttlSeconds?: number } = {}): Promise<Run> {
    const { id, token, endpoints } = await this.#http.request<OpenedRun>("POST", "/api/runs", { json: options });
    this.#learn(endpoints);
    return new Run(this.#http, this.#types, id, token);
  }

  /** A run that exists already, such as `default`, `all`, or one that a CI job opened. Its own token will do. */
  async attach(id: string): Promise<Run> {
    this.#learn((await this.#http.request<RunSummary>("GET", path`/api/runs/${id}`)).endpoints);
    return new Run(this.#http, this.#types, id);
  }

  async services(): Promise<ServiceSummary[]> {
    return (await this.#http.request<{ services: ServiceSummary[] }>("GET", "/api/services")).services;
  }

  /** Adds or replaces a service, from one contract, a zip, or files by path. */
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

  async deleteService(name: string): Promise<void> {
    await this.#http.request("DELETE", path`/api/services/${name}`);
    this.#types.delete(name);
  }
}

/**
 * A client for an edgemock that is already running. It needs only `fetch`.
 * @example const mock = connect("https://edgemock-staging.example.workers.dev", { token });
 */
export function connect(url: string, options?: ConnectOptions): Mock {
  return new Mock(url, options);
}
