import { groupBy } from "../core/group-by.ts";
import type { Rule } from "../rules/rule.ts";
import { forgetCatalog } from "./catalog.ts";
import type { Env } from "./env.ts";
import type { StoredRule } from "./operation/stored-rules.ts";
import { type JournalOptions, type Member, RunJournal } from "./run-journal.ts";
import { type Address, ALL_RUN, accepted, operationName, operationStub, retrying, runStub } from "./stubs.ts";

export type MemberFilter = (member: Member) => boolean;
export type RunRule = StoredRule & { address: Address; hits: number };

/** One run as the Worker sees it: what spans its operation objects. */
export class Run {
  constructor(
    readonly env: Env,
    readonly id: string,
  ) {}

  get object() {
    return runStub(this.env, this.id);
  }

  async members(filter: MemberFilter = () => true): Promise<Member[]> {
    return (await retrying(() => this.object.members())).filter(filter);
  }

  journal(filter: MemberFilter | undefined, options?: JournalOptions): Promise<RunJournal> {
    return RunJournal.open(this.env, () => this.members(filter), options);
  }

  /** Oldest first. */
  async rules(filter?: MemberFilter): Promise<RunRule[]> {
    const read = async (address: Member) =>
      (await retrying(() => operationStub(this.env, address).rules())).map((rule) => ({ ...rule, address }));
    return (await Promise.all((await this.members(filter)).map(read))).flat().sort((a, b) => a.stamp - b.stamp);
  }

  /** Adds all of the rules or none. */
  async addRules(rules: { address: Address; rule: Rule }[]): Promise<void> {
    const added: { address: Address; id: string }[] = [];
    try {
      for (const group of groupBy(rules, ({ address }) => operationName(address)).values()) {
        const { address } = group[0] as { address: Address };
        const stored = group.map(({ rule: { id, spec, usesVariables } }) => ({ id, spec, usesVariables }));
        accepted(await operationStub(this.env, address).addRules(address, stored));
        added.push(...stored.map(({ id }) => ({ address, id })));
      }
    } catch (error) {
      await this.deleteRules(added);
      throw error;
    } finally {
      this.#changed();
    }
  }

  /** Returns how many were found. */
  async deleteRules(rules: { address: Address; id: string }[]): Promise<number> {
    const groups = [...groupBy(rules, ({ address }) => operationName(address)).values()];
    const deleted = groups.map((group) =>
      operationStub(this.env, group[0]?.address as Address).deleteRules(group.map(({ id }) => id)),
    );
    const counts = await Promise.all(deleted).finally(() => this.#changed());
    return counts.reduce((sum, count) => sum + count, 0);
  }

  async delete(): Promise<void> {
    await retrying(() => this.object.delete(this.id)).finally(() => this.#changed());
  }

  #changed(): void {
    if (this.id === ALL_RUN) forgetCatalog();
  }
}
