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
 * One operation of a service, in one run. Use it to set up the operation's replies and to check its calls.
 * @example
 * const getQuote = run.service("quotes").operation("GetQuote");
 * await getQuote.when({ symbol: "ACME" }).reply({ data: { price: 12.5 } });
 * await app.refresh(run.service("quotes").endpoint);
 * await getQuote.assertReceived({ symbol: "ACME" }, { times: 1 });
 */
export type Operation<Types extends OperationTypes = OperationTypes> = OperationClient<Types, Run>;

/**
 * One service in one run, as `run.service` returns it.
 * @example
 * const quotes = run.service("quotes");
 * await quotes.operation("GetQuote").reply({ data: { price: 12.5 } });
 * await app.refresh(quotes.endpoint);
 */
export interface RunService<Operations> {
  name: string;
  /** The URL that the code under test should call. Calls to this URL belong to this run. */
  endpoint: string;
  /** The URL of the service's WSDL or OpenAPI document. The addresses in that document lead to this run. */
  contract: string;
  /** Returns one of the service's operations by its id, such as `GetQuote` or `GET /topic/{id}`. */
  operation<Id extends keyof Operations & string>(
    id: Id,
  ): Operation<Operations[Id] extends OperationTypes ? Operations[Id] : OperationTypes>;
  /** Returns a collection of a service that has `resources` on. Fill in any path parameters: `/users/7/posts`. */
  collection<Item = JsonObject>(path: string): Collection<Item>;
}

type Key = string | number | bigint;

interface WebhookFilter {
  service?: string;
  operation?: string;
  /** Keeps only the webhooks whose URL contains this text. */
  url?: string;
  /** The longest time to wait for webhooks, in milliseconds. */
  waitMs?: number;
  /** Leaves credentials unmasked. */
  reveal?: boolean;
}

/**
 * One step for `run.assertOrder`. An operation stands for any call to it, and `operation.with(pattern)` for a call that
 * matches the pattern.
 * @example
 * const steps: Step[] = [getQuote, placeOrder.with({ side: "BUY" })];
 * await run.assertOrder(steps);
 */
export type Step = Pick<Operation, "service" | "id"> | CallFilter;

/**
 * One test's private view of every service. A run has its own rules, queued replies, variables and journal of calls.
 * @example
 * await using run = await mock.run();
 * await app.refresh(run.service("quotes").endpoint);
 */
export class Run implements AsyncDisposable {
  /** The run's base URL. A call to `{url}/services/...` belongs to this run. */
  readonly url: string;
  /**
   * The `X-Mock-Run` header, which puts a call into this run even though its URL names no run. Use it where the code
   * under test can send extra headers, but cannot be given another URL.
   * @example await fetch(`${mock.url}/services/REST/orders/endpoint/orders/7`, { headers: run.headers });
   */
  readonly headers: Record<string, string>;
  readonly #http: Http;
  readonly #types: ReadonlyMap<string, string>;

  constructor(
    http: Http,
    /** Each service's type, SOAP or REST, by the service's name. */
    types: ReadonlyMap<string, string>,
    readonly id: string,
    /** A token that can control this run and no other. It is absent if the run came from `mock.attach`. */
    readonly token?: string,
  ) {
    this.#http = http;
    this.#types = types;
    this.url = http.url + path`/runs/${id}`;
    this.headers = { "X-Mock-Run": id };
  }

  /**
   * Returns a service as this run sees it: its URLs, operations and collections. Throws if the name is unknown.
   * @example const getQuote = run.service("quotes").operation("GetQuote");
   */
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

  /**
   * Sends a request to a route below `/api/runs/{run}`, and returns its JSON. Use it for routes that have no method.
   * @example const coverage = await run.request<{ services: unknown[] }>("GET", "/coverage");
   */
  request<Result = undefined>(method: string, route: string, options?: RequestOptions): Promise<Result> {
    return this.#http.request(method, path`/api/runs/${this.id}` + route, options);
  }

  /** Returns the run's endpoints, when it expires, and each operation's counts of calls, rules and queued replies. */
  summary(): Promise<RunSummary> {
    return this.request("GET", "");
  }

  /**
   * Adds a rule to this run. Unlike `operation.when`, it takes every key of a rule, such as `priority` and `stage`.
   * @example await run.addRule({ service: "quotes", operation: "GetQuote", stage: "after", reply: { delayMs: 200 } });
   */
  async addRule(rule: Rule): Promise<AddedRule> {
    const { id, warnings } = await this.request<{ id: string; warnings?: string[] }>("POST", "/rules", { json: rule });
    printWarnings({ warnings });
    return {
      id,
      hits: async () => (await this.rules()).find((listed) => listed.id === id)?.hits ?? 0,
      remove: () => this.request("DELETE", path`/rules/${id}`),
    };
  }

  /** Adds several rules to this run. If the mock refuses any of them, it adds none. */
  async addRules(rules: Rule[]): Promise<void> {
    printWarnings(await this.request("POST", "/rules", { json: { rules } }));
  }

  /** Lists this run's rules. Each has `hits`, the number of calls that it has applied to. */
  async rules(): Promise<ListedRule[]> {
    return (await this.request<{ rules: ListedRule[] }>("GET", "/rules")).rules;
  }

  /**
   * Turns this run's journal into rules that give the same replies to the same calls, for use in another run.
   * @example
   * await using replay = await mock.run();
   * await replay.addRules(await run.recordedRules({ service: "quotes" }));
   */
  async recordedRules(filter: { service?: string; operation?: string } = {}): Promise<Rule[]> {
    const query = { ...filter, format: "rules" };
    const recorded = await this.request<{ rules: Rule[]; warnings?: string[] }>("GET", "/calls", { query });
    printWarnings(recorded);
    return recorded.rules;
  }

  /**
   * Lists the calls in the journal, oldest first. `after` takes a call's id, and keeps only later calls. Credentials
   * are masked unless `reveal` is set. It throws if `when` cannot be checked on some call, for example a call that is
   * too large to parse.
   * @example const calls = await run.calls({ service: "quotes", when: { header: "X-Tenant", equals: "eu" } });
   */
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
   * Has the mock send a webhook now, and returns the receiver's answer. This webhook is not journaled.
   * @example await run.send({ url: app.hookUrl, json: { event: "paid" } });
   */
  send(webhook: SentWebhook): Promise<WebhookAnswer> {
    return this.request("POST", "/webhooks", { json: webhook });
  }

  /**
   * Lists the webhooks of this run's calls. With `waitMs`, it first waits up to that long until `count` of them (1 by
   * default) have been delivered or have failed.
   * @example const webhooks = await run.webhooks({ url: "/hooks/payment", count: 2, waitMs: 5000 });
   */
  async webhooks(filter: WebhookFilter & { count?: number } = {}): Promise<ListedWebhook[]> {
    type Listing = { webhooks: ListedWebhook[]; hasMore?: true };
    const { webhooks, hasMore } = await this.request<Listing>("GET", "/webhooks", { query: { ...filter } });
    if (hasMore)
      printWarnings({ warnings: [`Only the first ${webhooks.length} webhooks are listed. run.calls() has them all.`] });
    return webhooks;
  }

  /**
   * Waits until a webhook that matches the filter gets a 2xx answer, and returns that webhook. It throws once every
   * matching webhook has failed, or after `waitMs`, which is 3 s by default.
   * @example const { body } = await run.waitForWebhook({ url: "/hooks/payment" });
   */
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

  /** Returns the run's variables, which conditions and templates can read and replies can set. */
  async variables(): Promise<JsonObject> {
    return (await this.request<{ variables: JsonObject }>("GET", "/variables")).variables;
  }

  /**
   * Sets the given variables, and leaves the others as they are. A value of null removes its variable.
   * @example await run.setVariables({ market: "open", lastOrder: null });
   */
  async setVariables(variables: JsonObject): Promise<void> {
    await this.request("PUT", "/variables", { json: variables });
  }

  /**
   * Claims keys, such as order numbers, for this run. A call that names no run then belongs to this run if the
   * `runFrom` setting of its service finds one of these keys in the call.
   * @example await run.claim("ORD/2026/1", "ann@example.com");
   */
  async claim(...keys: Key[]): Promise<void> {
    await this.request("POST", "/claims", { json: { keys } });
  }

  /** Lists the keys that this run has claimed, whether through `run.claim` or through a reply's `claim`. */
  async claims(): Promise<string[]> {
    return (await this.request<{ keys: string[] }>("GET", "/claims")).keys;
  }

  /** Releases claimed keys, so that other runs can claim them. Closing the run releases all of its keys. */
  release(...keys: Key[]): Promise<void> {
    return this.request("DELETE", "/claims", { json: { keys } });
  }

  /**
   * Checks the recorded calls, and returns the verdict whether the check passes or fails. Unlike `operation.verify`, it
   * can count the calls to a whole service. It waits for calls only if you give `waitMs`.
   * @example const { ok, message } = await run.verify({ service: "quotes", atMost: 10 });
   */
  verify(verification: Verification): Promise<Verdict> {
    return this.request("POST", "/verify", { json: verification });
  }

  /**
   * Checks the order of calls as `assertOrder` does, but returns the verdict instead of throwing when the check fails.
   * It waits for calls only if you give `waitMs`.
   */
  verifyOrder(steps: Step[], count: Count = {}): Promise<Verdict> {
    return this.verify({
      inOrder: steps.map((step) => ("id" in step ? { service: step.service, operation: step.id } : step)),
      ...count,
    });
  }

  /**
   * Asserts that these calls came in this order. Other calls may come between them. It waits up to 3 s for the calls,
   * or for `waitMs`, and then throws a `VerificationError`.
   * @example await run.assertOrder([getQuote, placeOrder.with({ side: "BUY" })]);
   */
  async assertOrder(steps: Step[], count: Count = {}): Promise<void> {
    assertOk(await this.verifyOrder(steps, { waitMs: DEFAULT_WAIT_MS, ...count }));
  }

  /**
   * Asserts that the run is clean, without waiting. Otherwise it throws a `VerificationError` that lists:
   * - calls that fit no operation, break the contract or cannot be checked;
   * - rules that applied to no call;
   * - queued replies that were not served.
   * @example afterEach(() => run.assertClean());
   */
  async assertClean(): Promise<void> {
    const { ok, message, incomplete, ...counts } = await this.request<CleanReport>("GET", "/clean");
    const count = Object.values(counts).reduce((sum, each) => sum + each, 0);
    assertOk({ ok, count, message, incomplete, nearMisses: [] });
  }

  /** Empties the journal. The run keeps its rules with their hits, its variables, and any replies still queued. */
  clearCalls(): Promise<void> {
    return this.request("DELETE", "/calls");
  }

  /** Deletes the run and all its state. */
  close(): Promise<void> {
    return this.request("DELETE", "");
  }

  /** Closes the run at the end of the block that declared it with `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
