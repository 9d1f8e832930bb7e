import type { JsonObject } from "../core/json.ts";
import type {
  CallFilter,
  CallPage,
  ListedRule,
  RecordedCall,
  RunSummary,
  Verdict,
  Verification,
} from "../inputs/api.ts";
import type { CleanReport } from "../inputs/clean.ts";
import type { When } from "../inputs/rule.ts";
import type { ListedWebhook, SentWebhook, WebhookAnswer } from "../inputs/webhook.ts";
import { Collection } from "./collection.ts";
import { EdgemockError, type Http, path, type RequestOptions, writeControlJson } from "./http.ts";
import { OperationClient } from "./operation.ts";
import type { AddedRule } from "./run-requests.ts";
import type { Count, OperationsOf, OperationTypes, Rule, ServiceName } from "./types.ts";
import { assertOk, DEFAULT_WAIT_MS, printWarnings } from "./verdict.ts";

/**
 * One operation in one run.
 * @example
 * await getQuote.when({ symbol: "ACME" }).reply({ data: { price: 12.5 } });
 * await getQuote.assertReceived({ symbol: "ACME" }, { times: 1 });
 */
export type Operation<Types extends OperationTypes = OperationTypes> = OperationClient<Types, Run>;

export interface RunService<Operations> {
  name: string;
  /** Where the client under test should call. */
  endpoint: string;
  /** The URL of its WSDL or OpenAPI document, whose addresses lead to this run. */
  contract: string;
  operation<Id extends keyof Operations & string>(
    id: Id,
  ): Operation<Operations[Id] extends OperationTypes ? Operations[Id] : OperationTypes>;
  /** `path` has a value for each parameter, as in `/users/7/posts`. */
  collection<Item = JsonObject>(path: string): Collection<Item>;
}

type Key = string | number | bigint;

interface WebhookFilter {
  service?: string;
  operation?: string;
  url?: string;
  waitMs?: number;
  reveal?: boolean;
}

/** A step of an order: any call to an operation, or `operation.with(pattern)`. */
export type Step = Pick<Operation, "service" | "id"> | CallFilter;

/**
 * One test's private view of every service.
 * @example
 * await using run = await mock.run();
 * await app.refresh(run.service("quotes").endpoint);
 */
export class Run implements AsyncDisposable {
  /** What `/services/...` follows. */
  readonly url: string;
  /** For a client whose URL cannot change: send these with its calls. */
  readonly headers: Record<string, string>;
  readonly #http: Http;
  readonly #types: ReadonlyMap<string, string>;

  constructor(
    http: Http,
    /** SOAP or REST, by service. */
    types: ReadonlyMap<string, string>,
    readonly id: string,
    /** Controls this run and no other. Absent for a run that was attached to. */
    readonly token?: string,
  ) {
    this.#http = http;
    this.#types = types;
    this.url = http.url + path`/runs/${id}`;
    this.headers = { "X-Mock-Run": id };
  }

  service<Name extends ServiceName>(name: Name): RunService<OperationsOf<Name>> {
    const type = this.#types.get(name);
    if (!type && name !== "invoke")
      throw new EdgemockError(
        `There is no service "${name}". The mock has: ${[...this.#types.keys()].join(", ") || "none"}.`,
      );
    const url = this.url + path`/services/${type ?? "REST"}/${name}`;
    return {
      name,
      endpoint: type ? `${url}/endpoint` : `${this.url}/invoke`,
      contract: `${url}/${type === "SOAP" ? "wsdl" : "openapi.json"}`,
      operation: (id) => new OperationClient(this, name, id),
      collection: (at) => new Collection(this.request.bind(this), name, at),
    };
  }

  /** Any route below `/api/runs/{run}`. */
  request<Result = undefined>(method: string, route: string, options?: RequestOptions): Promise<Result> {
    return this.#http.request(method, path`/api/runs/${this.id}` + route, options);
  }

  summary(): Promise<RunSummary> {
    return this.request("GET", "");
  }

  async addRule(rule: Rule): Promise<AddedRule> {
    const { id, warnings } = await this.request<{ id: string; warnings?: string[] }>("POST", "/rules", { json: rule });
    printWarnings({ warnings });
    return {
      id,
      hits: async () => (await this.rules()).find((listed) => listed.id === id)?.hits ?? 0,
      remove: () => this.request("DELETE", path`/rules/${id}`),
    };
  }

  /** Adds all of the rules or none. */
  async addRules(rules: Rule[]): Promise<void> {
    printWarnings(await this.request("POST", "/rules", { json: { rules } }));
  }

  async rules(): Promise<ListedRule[]> {
    return (await this.request<{ rules: ListedRule[] }>("GET", "/rules")).rules;
  }

  /** Rules that replay what this run recorded, for `addRules` in another. */
  async recordedRules(filter: { service?: string; operation?: string } = {}): Promise<Rule[]> {
    const query = { ...filter, format: "rules" };
    const recorded = await this.request<{ rules: Rule[]; warnings?: string[] }>("GET", "/calls", { query });
    printWarnings(recorded);
    return recorded.rules;
  }

  /** The journal, oldest first. Credentials are masked unless `reveal` is set. Throws where `when` cannot be checked. */
  async calls(
    filter: { service?: string; operation?: string; after?: string; reveal?: boolean; when?: When } = {},
  ): Promise<RecordedCall[]> {
    const calls: RecordedCall[] = [];
    const when = writeControlJson(filter.when);
    for (let after: string | null | undefined = filter.after; after !== null; ) {
      const page: CallPage = await this.request("GET", "/calls", { query: { ...filter, when, after } });
      const [unchecked] = page.unchecked ?? [];
      if (unchecked)
        throw new EdgemockError(
          `The listing is incomplete: the call ${unchecked.id} cannot be checked. ${unchecked.reason}`,
        );
      if (after === filter.after) printWarnings(page);
      calls.push(...page.calls);
      after = page.next;
    }
    return calls;
  }

  /**
   * Sends a webhook now, and gives the receiver's answer.
   * @example await run.send({ url: app.hookUrl, json: { event: "paid" } });
   */
  send(webhook: SentWebhook): Promise<WebhookAnswer> {
    return this.request("POST", "/webhooks", { json: webhook });
  }

  /** The webhooks of this run's calls. `url` is any part of theirs. With `waitMs`, it waits until `count` have ended. */
  async webhooks(filter: WebhookFilter & { count?: number } = {}): Promise<ListedWebhook[]> {
    return (await this.request<{ webhooks: ListedWebhook[] }>("GET", "/webhooks", { query: { ...filter } })).webhooks;
  }

  /** Waits for a webhook to get a 2xx. Throws once all that fit have failed, or when the time is up. */
  async waitForWebhook({ waitMs = DEFAULT_WAIT_MS, ...filter }: WebhookFilter = {}): Promise<ListedWebhook> {
    const deadline = Date.now() + waitMs;
    for (let count = 1; ; ) {
      const all = await this.webhooks({ ...filter, count, waitMs: Math.max(deadline - Date.now(), 0) });
      const delivered = all.find(({ state }) => state === "delivered");
      if (delivered) return delivered;
      const failed = all.filter(({ state }) => state === "failed").length;
      if (failed < count || failed === all.length) {
        const lines = all.map(
          ({ url, state, status, error }) => `\n  ${url}: ${state}, ${error ?? status ?? "not yet sent"}`,
        );
        throw new EdgemockError(`No webhook was delivered.${lines.join("") || ` None came within ${waitMs} ms.`}`);
      }
      count = failed + 1;
    }
  }

  async variables(): Promise<JsonObject> {
    return (await this.request<{ variables: JsonObject }>("GET", "/variables")).variables;
  }

  /** Sets some variables. null removes one. */
  async setVariables(variables: JsonObject): Promise<void> {
    await this.request("PUT", "/variables", { json: variables });
  }

  /**
   * Sends calls that name no run here, where their service's `runFrom` selects one of these keys.
   * @example await run.claim("ORD/2026/1", "ann@example.com");
   */
  async claim(...keys: Key[]): Promise<void> {
    await this.request("POST", "/claims", { json: { keys } });
  }

  /** The keys that this run holds, those that its replies claimed included. */
  async claims(): Promise<string[]> {
    return (await this.request<{ keys: string[] }>("GET", "/claims")).keys;
  }

  /** Lets other runs claim these keys. Closing the run releases all of them. */
  release(...keys: Key[]): Promise<void> {
    return this.request("DELETE", "/claims", { json: { keys } });
  }

  verify(verification: Verification): Promise<Verdict> {
    return this.request("POST", "/verify", { json: verification });
  }

  verifyOrder(steps: Step[], count: Count = {}): Promise<Verdict> {
    return this.verify({
      inOrder: steps.map((step) => ("id" in step ? { service: step.service, operation: step.id } : step)),
      ...count,
    });
  }

  /** Waits for these calls in this order, with any others between, and throws if they do not come. */
  async assertOrder(steps: Step[], count: Count = {}): Promise<void> {
    assertOk(await this.verifyOrder(steps, { waitMs: DEFAULT_WAIT_MS, ...count }));
  }

  /**
   * Throws a `VerificationError` that lists the calls that fit no operation, broke the contract or cannot be checked,
   * the rules that applied to no call, and the queued replies that were not served. It does not wait.
   * @example afterEach(() => run.assertClean());
   */
  async assertClean(): Promise<void> {
    const { ok, message, incomplete, ...counts } = await this.request<CleanReport>("GET", "/clean");
    const count = Object.values(counts).reduce((sum, each) => sum + each, 0);
    assertOk({ ok, count, message, incomplete, nearMisses: [] });
  }

  /** Empties the journal. Rules, their hits, variables and the replies still queued stay. */
  clearCalls(): Promise<void> {
    return this.request("DELETE", "/calls");
  }

  /** Deletes the run and all its state. */
  close(): Promise<void> {
    return this.request("DELETE", "");
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
