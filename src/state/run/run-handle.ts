import { groupBy } from "../../core/group-by.ts";
import type { JsonObject } from "../../core/json.ts";
import { type Address, ALL_RUN, type Member, operationName } from "../address.ts";
import { catalogChanged, outdateCatalog } from "../catalog/catalog-copy.ts";
import { forgetRun } from "../catalog/run-list.ts";
import { declaredVariables } from "../catalog/services.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { OperationHandle } from "../operation/operation-handle.ts";
import { operationStub } from "../operation/operation-object.ts";
import { type CountedRule, countedRule } from "../operation/readings.ts";
import type { NewRule, RuleRecord } from "../operation/stored-rules.ts";
import { merged, pageSize } from "../pages.ts";
import { retrying } from "../retry.ts";
import { carried, platformStub } from "../rpc.ts";
import { type JournalOptions, RunJournal } from "./run-journal.ts";
import { type RunDetails, runStub } from "./run-object.ts";

export type MemberFilter = (member: Member) => boolean;
export type RunRule = CountedRule & { address: Address };

const everyMember: MemberFilter = () => true;

function byOperation<Item extends { address: Address }>(env: Env, items: Item[]) {
  return [...groupBy(items, ({ address }) => operationName(address)).values()].map((group) => ({
    operation: new OperationHandle(env, (group[0] as Item).address),
    group,
  }));
}

/** One run as the Worker uses it: its own object, and what spans its operation objects. */
export class RunHandle {
  constructor(
    readonly env: Env,
    readonly id: string,
  ) {}

  get #object() {
    return runStub(this.env, this.id);
  }

  operation(service: string, operation: string | null): OperationHandle {
    return new OperationHandle(this.env, { run: this.id, service, operation });
  }

  async create(nonce: string, ttlSeconds: number | undefined): Promise<void> {
    await this.#object.create(this.id, nonce, ttlSeconds);
  }

  /** What the run's token is made from. */
  nonce(): Promise<string | undefined> {
    return this.#object.nonce();
  }

  details(): Promise<RunDetails | undefined> {
    return this.#object.details();
  }

  /** A variable that was removed may be here as null, so that it also hides a service's own value. */
  variables(): Promise<JsonObject> {
    return this.#object.variables();
  }

  async setVariables(changes: JsonObject): Promise<void> {
    const declared = await declaredVariables(this.env);
    await this.#object.setVariables(this.id, newKey(), carried(changes), declared);
  }

  async members(filter = everyMember): Promise<Member[]> {
    return (await this.#object.members()).members.filter(filter);
  }

  journal(filter = everyMember, options?: JournalOptions): Promise<RunJournal> {
    const source = async (until: number) => {
      const { members, sealed } = await this.#object.members(until);
      return { members: members.filter(filter), sealed };
    };
    return RunJournal.open(this.env, source, options);
  }

  /** One operation's journal from its start, which mostly takes one request less. */
  async journalOf(service: string, operation: string, options: Omit<JournalOptions, "after"> = {}) {
    const journal = await RunJournal.ofOperation(this.env, { run: this.id, service, operation }, options);
    return journal ?? this.journal((member) => member.service === service && member.operation === operation, options);
  }

  /** A WebSocket's response, with one message for each call after an id. */
  async feed(after: string | undefined): Promise<Response> {
    await this.#object.open(this.id);
    const url = `https://run.invalid/${after ? `?after=${after}` : ""}`;
    return retrying(() =>
      platformStub(this.env.RUNS, this.id).fetch(new Request(url, { headers: { Upgrade: "websocket" } })),
    );
  }

  /** Oldest first. They come a page at a time, as those of several operations may not fit into memory together. */
  async rules(filter?: MemberFilter): Promise<AsyncGenerator<RunRule>> {
    const members = await this.members(filter);
    const read = (address: Member, after: number) =>
      operationStub(this.env, address).rules(after, pageSize(members.length, !after));
    const sources = await Promise.all(
      members.map(async (address) => ({
        address,
        page: await read(address, 0),
        next: (after: number) => read(address, after),
      })),
    );
    return (async function* () {
      for await (const [rule, { address }] of merged<RuleRecord, (typeof sources)[number]>(sources))
        yield { ...countedRule(rule), address };
    })();
  }

  /** Adds all of the rules or none. Those of `all` hold in every isolate once it returns. */
  async addRules(rules: { address: Address; rule: NewRule }[]): Promise<void> {
    const added: { address: Address; id: string }[] = [];
    try {
      for (const { operation, group } of byOperation(this.env, rules)) {
        // A request that fails may have had its effect all the same.
        added.push(...group.map(({ address, rule }) => ({ address, id: rule.id })));
        await operation.addRules(group.map(({ rule }) => rule));
      }
    } catch (error) {
      await this.deleteRules(added).catch(() => {});
      throw error;
    }
    if (this.id === ALL_RUN) await catalogChanged(this.env);
  }

  /** Puts a rule in the place of the one with its id, and returns whether its operation had one. */
  async replaceRule({ address, rule }: { address: Address; rule: NewRule }): Promise<boolean> {
    const isFound = await new OperationHandle(this.env, address).replaceRule(rule);
    if (isFound && this.id === ALL_RUN) await catalogChanged(this.env);
    return isFound;
  }

  /** Returns how many were found. */
  async deleteRules(rules: { address: Address; id: string }[]): Promise<number> {
    const deleted = byOperation(this.env, rules).map(({ operation, group }) =>
      operation.deleteRules(group.map(({ id }) => id)),
    );
    const counts = await Promise.all(deleted).finally(() => this.#rulesWent());
    return counts.reduce((sum, count) => sum + count, 0);
  }

  async delete(): Promise<void> {
    await this.#object.delete(this.id, newKey()).finally(() => this.#rulesWent());
    forgetRun(this.id);
  }

  /** Other isolates need not be waited for: until they know, they only ask `all` for rules that it no longer has. */
  #rulesWent(): void {
    if (this.id === ALL_RUN) outdateCatalog();
  }
}
