import { groupBy } from "../../core/group-by.ts";
import type { JsonObject } from "../../core/json.ts";
import type { RunEntry } from "../../journal/entry.ts";
import { type Address, ALL_RUN, type Member, operationName } from "../address.ts";
import { catalogChanged, outdateCatalog } from "../catalog/catalog-copy.ts";
import type { RunRecord } from "../catalog/catalog-object.ts";
import { forgetRun } from "../catalog/run-list.ts";
import { declaredVariables } from "../catalog/services.ts";
import type { Conflict } from "../claims/run-claims.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { OperationHandle } from "../operation/operation-handle.ts";
import { operationStub } from "../operation/operation-object.ts";
import { type CountedRule, countedRule, type OperationSummary } from "../operation/readings.ts";
import type { NewRule, RuleRecord } from "../operation/stored-rules.ts";
import { merged, type Page, pageSize } from "../pages.ts";
import { retrying } from "../retry.ts";
import { carried, platformStub } from "../rpc.ts";
import { askMembers } from "./ask-members.ts";
import { type JournalOptions, RunJournal } from "./run-journal.ts";
import { runStub } from "./run-object.ts";

export type MemberFilter = (member: Member) => boolean;
export type RunRule = CountedRule & { address: Address };

interface RunDetails extends RunRecord {
  activeAt: number;
  operations: (Member & OperationSummary)[];
}

const everyMember: MemberFilter = () => true;

function byOperation<Item extends { address: Address }>(items: Item[]): [Address, Item[]][] {
  const groups = groupBy(items, ({ address }) => operationName(address));
  return [...groups.values()].map((group) => [(group[0] as Item).address, group]);
}

/** The Worker's handle on one run: the run's own object, and the tasks that span its operation objects. */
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

  /** The nonce from which the run's token is derived. */
  nonce(): Promise<string | undefined> {
    return this.#object.nonce();
  }

  /** Opens the run unless it is open. */
  open(): Promise<void> {
    return this.#object.open(this.id);
  }

  async details(filter = everyMember): Promise<RunDetails | undefined> {
    const { members, run } = await this.#object.members();
    if (!run) return undefined;
    const { changedAt, ...record } = run;
    const asked = members.filter(filter);
    const summaries = await askMembers(
      this.env,
      "summary",
      asked.map((member) => [member]),
    );
    const operations = asked.map((member, position) => ({ ...member, ...(summaries[position] as OperationSummary) }));
    return { ...record, operations, activeAt: Math.max(changedAt, ...summaries.map(({ activeAt }) => activeAt)) };
  }

  /** Clears the journal and its counts, and nothing else. */
  async clearCalls(filter?: MemberFilter): Promise<void> {
    const members = await this.members(filter);
    await askMembers(
      this.env,
      "clearCalls",
      members.map((member) => [member, newKey()]),
    );
  }

  /**
   * Removes single calls from the journal and its counts. Rules keep their hits, and waiting webhooks are still sent.
   */
  async removeCalls(entries: Pick<RunEntry, "service" | "operation" | "stamp">[]): Promise<void> {
    const calls = entries.map(({ service, operation, stamp }) => ({
      address: { run: this.id, service, operation },
      stamp,
    }));
    await askMembers(
      this.env,
      "removeCalls",
      byOperation(calls).map(([address, group]) => [address, newKey(), group.map(({ stamp }) => stamp)]),
    );
  }

  /** A variable that was removed may be here as null, so that it also hides a service's own value. */
  variables(): Promise<JsonObject> {
    return this.#object.variables();
  }

  async setVariables(changes: JsonObject): Promise<void> {
    const declared = await declaredVariables(this.env);
    await this.#object.setVariables(this.id, newKey(), carried(changes), declared);
  }

  claims(): Promise<string[]> {
    return this.#object.claims();
  }

  /**
   * Claims all of the keys, which then lead to this run in every isolate. On a conflict it claims none, and returns the
   * conflict.
   */
  async claim(keys: string[], opensRun: boolean): Promise<Conflict | undefined> {
    const conflicts = await this.#object.claim(this.id, keys, opensRun);
    if (conflicts.length === 0) return undefined;
    // A stale entry in the index may name a run that does not hold the key. Two runs must not call each other, so the
    // Worker asks that run to remove such entries, and then claims again.
    for (const [holder, held] of groupBy(conflicts, (conflict) => conflict.holder)) {
      const wanted = held.map(({ key }) => key);
      if (wanted.includes(holder) || !(await runStub(this.env, holder).disown(holder, wanted))) return held[0];
    }
    return (await this.#object.claim(this.id, keys, opensRun))[0];
  }

  /** Releases these keys, or all of the run's keys if none are given. */
  release(keys?: string[]): Promise<void> {
    return this.#object.release(this.id, keys);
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

  /** One operation's journal from its start. This usually takes one request fewer than `journal`. */
  async journalOf(service: string, operation: string, options: Omit<JournalOptions, "after"> = {}) {
    const journal = await RunJournal.ofOperation(this.env, { run: this.id, service, operation }, options);
    return journal ?? this.journal((member) => member.service === service && member.operation === operation, options);
  }

  /** Opens a live feed: a response with a WebSocket that gets one message for each call after the id `after`. */
  async feed(after: string | undefined): Promise<Response> {
    await this.open();
    const url = `https://run.invalid/${after ? `?after=${after}` : ""}`;
    return retrying(() =>
      platformStub(this.env.RUNS, this.id).fetch(new Request(url, { headers: { Upgrade: "websocket" } })),
    );
  }

  /** The rules, oldest first. They are fetched in pages, as several operations' rules may not fit into memory. */
  async rules(filter?: MemberFilter): Promise<AsyncGenerator<RunRule>> {
    const members = await this.members(filter);
    const size = (isFirst: boolean) => pageSize(members.length, isFirst);
    const pages = await askMembers(
      this.env,
      "rules",
      members.map((member) => [member, 0, size(true)]),
    );
    const sources = members.map((address, position) => ({
      address,
      page: pages[position] as Page<RuleRecord>,
      next: (after: number) => operationStub(this.env, address).rules(after, size(false)),
    }));
    return (async function* () {
      for await (const [rule, { address }] of merged<RuleRecord, (typeof sources)[number]>(sources))
        yield { ...countedRule(rule), address };
    })();
  }

  /** Adds all of these new rules or none. Rules of the run `all` hold in every isolate once this returns. */
  async addRules(rules: { address: Address; rule: NewRule }[]): Promise<void> {
    const added: { address: Address; id: string }[] = [];
    try {
      for (const [address, group] of byOperation(rules)) {
        // Listed before the request, because a request that fails may still have added its rules.
        added.push(...group.map(({ rule }) => ({ address, id: rule.id })));
        await new OperationHandle(this.env, address).addRules(group.map(({ rule }) => rule));
      }
    } catch (error) {
      await this.deleteRules(added).catch(() => {});
      throw error;
    }
    if (this.id === ALL_RUN) await catalogChanged(this.env);
  }

  /** Adds, replaces and deletes rules of one operation in one step. A rule replaces the rule that has its id. */
  async changeRules(service: string, operation: string, rules: NewRule[], deleted: string[]): Promise<void> {
    await this.operation(service, operation).addRules(rules, deleted);
    if (this.id === ALL_RUN) await catalogChanged(this.env);
  }

  /** Replaces the rule that has the same id. Returns whether the operation had such a rule. */
  async replaceRule({ address, rule }: { address: Address; rule: NewRule }): Promise<boolean> {
    const isFound = await new OperationHandle(this.env, address).replaceRule(rule);
    if (isFound && this.id === ALL_RUN) await catalogChanged(this.env);
    return isFound;
  }

  /** Returns how many were found. */
  async deleteRules(rules: { address: Address; id: string }[]): Promise<number> {
    const counts = await askMembers(
      this.env,
      "deleteRules",
      byOperation(rules).map(([address, group]) => [address, newKey(), group.map(({ id }) => id)]),
    ).finally(() => this.#afterDeletingRules());
    return counts.reduce((sum, count) => sum + count, 0);
  }

  async delete(): Promise<void> {
    const key = newKey();
    for (let isDone = false; !isDone; )
      isDone = await this.#object.delete(this.id, key).finally(() => this.#afterDeletingRules());
    forgetRun(this.id);
  }

  /**
   * There is no need to wait for other isolates. Until they learn of the deletion, they only send `all` a needless
   * request.
   */
  #afterDeletingRules(): void {
    if (this.id === ALL_RUN) outdateCatalog();
  }
}
