import type { HttpReply } from "../calls/reply.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { InputError, orElse } from "../core/errors.ts";
import type { ReplySpec, Stage } from "../inputs/rule.ts";
import { DEFAULT_DRAFT } from "../protocols/draft.ts";
import type { Facts } from "../protocols/facts.ts";
import type { Resources } from "../protocols/resources.ts";
import { ReplyBuilder } from "../replies/reply-builder.ts";
import { ReplyCache } from "../replies/reply-cache.ts";
import type { Answer } from "./answer.ts";
import { ruleGroupsOf } from "./order.ts";
import { seededRandom } from "./random.ts";
import {
  failure,
  type Hits,
  type Progress,
  type RuleSet,
  seeReply,
  setVariables,
  useItems,
  withVariables,
} from "./rule-set.ts";
import { serviceRules } from "./service-rules.ts";

/** The rules of the run `all`, which live in another object. */
export interface SharedRules {
  stages: Stage[];
  usesVariables: boolean;
  isStateful: boolean;
  apply(stage: Stage, facts: Facts, progress: Progress): Promise<Progress>;
}

/** A reply in the queue: bytes from the classic API, or a description from the JSON API. */
export type Queued = { reply: HttpReply; delayMs?: number } | { spec: ReplySpec };

const defaults = new WeakMap<ServiceOperation, ReplyCache>();

/**
 * Chooses one call's reply. It tries the queue, the run's rules, the rules of `all`, the service's rules, the run's
 * items, and last the default reply.
 */
export class Chooser {
  #queuedBuilder?: ReplyBuilder;

  constructor(
    readonly facts: Facts,
    readonly operation: ServiceOperation,
    readonly runRules: RuleSet,
    readonly shared: SharedRules | undefined,
    readonly hits: Hits,
    readonly resources: Resources | undefined,
    public progress: Progress = {},
  ) {}

  #has(stage: Stage): boolean {
    return (
      this.runRules.has(stage) ||
      Boolean(this.shared?.stages.includes(stage)) ||
      serviceRules(this.facts.service, this.operation).has(stage)
    );
  }

  #stageUsesVariables(stage: Stage, isAnswered: boolean, facts?: Facts): boolean {
    const { runRules, shared, hits } = this;
    return (
      runRules.usesVariables(stage, hits, isAnswered, facts) ||
      Boolean(shared?.usesVariables && shared.stages.includes(stage)) ||
      serviceRules(this.facts.service, this.operation).usesVariables(stage, hits, isAnswered, facts)
    );
  }

  /** Whether `choose` may read or set the run's variables, which must then be in the facts before it starts. */
  usesVariables(queued: Queued | undefined): boolean {
    return (
      this.resources?.access(this.operation) !== undefined ||
      this.#stageUsesVariables("before", false) ||
      Boolean(queued && "spec" in queued && orElse(() => this.#builderOf(queued.spec).usesVariables, false)) ||
      this.#stageUsesVariables("reply", queued !== undefined, this.#has("before") ? undefined : this.facts) ||
      this.finishUsesVariables()
    );
  }

  /** Whether two calls must be decided one after the other. The rules of `all` count their own hits in turn. */
  get isOrdered(): boolean {
    const own = serviceRules(this.facts.service, this.operation);
    const changesItems = this.resources?.access(this.operation) === "writes";
    return changesItems || this.runRules.isOrdered || own.isOrdered || Boolean(this.shared?.isStateful);
  }

  finishUsesVariables(): boolean {
    return this.#stageUsesVariables("after", true);
  }

  #builderOf(queued: ReplySpec): ReplyBuilder {
    this.#queuedBuilder ??= new ReplyBuilder(this.facts.service, this.operation, queued);
    return this.#queuedBuilder;
  }

  async #apply(stage: Stage): Promise<void> {
    const { facts, shared, hits } = this;
    const own = serviceRules(facts.service, this.operation);
    for (const { scope, takes } of ruleGroupsOf(facts.service, () => this.runRules.priorities(stage))) {
      if (scope !== "all") (scope === "run" ? this.runRules : own).apply(stage, facts, this.progress, hits, takes);
      else if (shared?.stages.includes(stage)) {
        this.progress = await shared.apply(stage, facts, this.progress);
        if (this.progress.data !== undefined) facts.data = this.progress.data;
        facts.variables = withVariables(facts.variables, this.progress.set);
      }
    }
  }

  #dequeue(queued: Queued): Answer {
    if ("reply" in queued) return { ...queued, source: "queue" };
    const [{ set }, { variables }] = [this.progress, this.facts];
    try {
      const builder = this.#builderOf(queued.spec);
      setVariables(builder, this.facts, this.progress);
      const delayMs = builder.delayMs(seededRandom(0, this.facts.statistics?.calls ?? 0));
      const reply = builder.build(this.facts, builder.addsToDefault ? useItems(this.progress) : undefined);
      const webhooks = builder.webhooks(this.facts, reply);
      return {
        source: "queue",
        reply,
        ...builder.sending(this.facts, delayMs),
        webhooks,
        claims: builder.claims(this.facts, reply),
      };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      [this.progress.set, this.facts.variables] = [set, variables];
      return failure("The queued reply", error, this.facts);
    }
  }

  #default(): HttpReply {
    const { operation, facts, progress } = this;
    const { replies, ruleHooks } = facts.service;
    if (ruleHooks.unanswered) return ruleHooks.unanswered(facts, progress.nearest);
    const { call } = facts.view;
    if (replies.returnsCallData && progress.applied)
      return replies.write(operation, { ...DEFAULT_DRAFT, data: facts.data }, facts.caller);
    const cache = defaults.get(operation) ?? new ReplyCache();
    defaults.set(operation, cache);
    return cache.get(replies.replyKey(call), facts.caller, (caller) => replies.defaultReply(operation, caller));
  }

  /** Undefined where the service's callout or upstream, or a rule's relay, must answer; `finish` then takes what that gave. */
  async choose(queued: Queued | undefined): Promise<Answer | undefined> {
    if (this.#has("before")) await this.#apply("before");
    this.progress.fromItems = this.resources?.answer(this.operation, this.facts);
    if (queued) this.progress.answer = this.#dequeue(queued);
    if (this.#has("reply")) await this.#apply("reply");
    const stored = this.progress.answer ? undefined : useItems(this.progress);
    this.progress.fromItems = undefined;
    if (stored) return this.finish({ source: "resource", reply: stored });
    const { callout, upstream } = this.facts.service.settings;
    if (this.progress.answer ? this.progress.answer.relay : callout || upstream) return undefined;
    return this.finish(this.progress.answer ?? { source: "default", reply: this.#default() });
  }

  async finish(answer: Answer): Promise<Answer> {
    if (!this.#has("after")) return answer;
    this.progress.answer = answer;
    if (answer.reply.status < 400) seeReply(this.facts, this.progress);
    await this.#apply("after");
    return this.progress.answer ?? answer;
  }
}
