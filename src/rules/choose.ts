import type { HttpReply } from "../calls/reply.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { orElse } from "../core/errors.ts";
import type { ReplySpec, Stage } from "../inputs/rule.ts";
import { DEFAULT_DRAFT } from "../protocols/draft.ts";
import type { Facts } from "../protocols/facts.ts";
import type { Resources } from "../protocols/resources.ts";
import type { Service } from "../protocols/service.ts";
import { ReplyBuilder } from "../replies/reply-builder.ts";
import { ReplyCache } from "../replies/reply-cache.ts";
import type { Answer } from "./answer.ts";
import { applyReply } from "./apply-reply.ts";
import { type Decision, factsAfter, failure, UNDECIDED, withItemChanges, withReplyData } from "./decision.ts";
import { ruleGroupsOf } from "./order.ts";
import { seededRandom } from "./random.ts";
import type { HitCounts, RuleSet } from "./rule-set.ts";
import { serviceRules } from "./service-rules.ts";

/** The rules of the run `all`, which live in another object. */
export interface SharedRules {
  stages: Stage[];
  usesVariables: boolean;
  isStateful: boolean;
  apply(stage: Stage, facts: Facts, decision: Decision): Promise<Decision>;
}

/** A reply in the queue: bytes from the classic API, or a description from the JSON API. */
export type Queued = { reply: HttpReply; delayMs?: number } | { spec: ReplySpec };

/** Everything in an operation object that may answer a call, besides the service's own rules. */
interface Sources {
  queued: Queued | undefined;
  runRules: RuleSet;
  shared: SharedRules | undefined;
  resources: Resources | undefined;
  hits: HitCounts;
}

const defaults = new WeakMap<ServiceOperation, ReplyCache>();

/**
 * Decides what to do about one call, and stores nothing. It tries the queue, the run's rules, the rules of `all`, the
 * service's rules, the run's items, and last the default reply.
 */
export class Chooser {
  readonly #ownRules: RuleSet;
  #queuedBuilder?: ReplyBuilder;

  constructor(
    readonly service: Service,
    readonly operation: ServiceOperation,
    readonly sources: Sources,
  ) {
    this.#ownRules = serviceRules(service, operation);
  }

  /** If the decision has `isForwarded`, the Worker must fetch the reply, and that reply must be given to `finish`. */
  async choose(facts: Facts): Promise<Decision> {
    const { queued, resources } = this.sources;
    let decision = this.#has("before") ? await this.#applyRules("before", facts, UNDECIDED) : UNDECIDED;
    if (resources) decision = { ...decision, fromItems: resources.answer(this.operation, factsAfter(facts, decision)) };
    if (queued) decision = this.#applyQueued(queued, facts, decision);
    if (this.#has("reply")) decision = await this.#applyRules("reply", facts, decision);

    const { answer, fromItems } = decision;
    if (!answer && fromItems)
      return this.finish(facts, withItemChanges(decision), { source: "resource", reply: fromItems.reply });
    const { callout, upstream } = this.service.settings;
    if (answer ? answer.relay : callout || upstream) return { ...decision, isForwarded: true };
    return this.finish(facts, decision, answer ?? { source: "default", reply: this.#defaultReply(facts, decision) });
  }

  /** Makes `answer` the decision's answer, and lets the `after` rules edit it. */
  async finish(facts: Facts, decision: Decision, answer: Answer): Promise<Decision> {
    const answered = { ...decision, answer, fromItems: undefined };
    if (!this.#has("after")) return answered;
    return this.#applyRules("after", facts, answer.reply.status < 400 ? withReplyData(facts, answered) : answered);
  }

  async #applyRules(stage: Stage, facts: Facts, given: Decision): Promise<Decision> {
    const { runRules, shared, hits } = this.sources;
    let decision = given;
    for (const { scope, takes } of ruleGroupsOf(this.service, () => runRules.priorities(stage))) {
      if (scope !== "all")
        decision = (scope === "run" ? runRules : this.#ownRules).apply(stage, facts, decision, hits, takes);
      else if (shared?.stages.includes(stage)) decision = await shared.apply(stage, facts, decision);
    }
    return decision;
  }

  #applyQueued(queued: Queued, facts: Facts, decision: Decision): Decision {
    if ("reply" in queued) return { ...decision, answer: { ...queued, source: "queue" } };
    try {
      const builder = this.#builderOf(queued.spec);
      const delayMs = builder.delayMs(seededRandom(0, facts.statistics?.calls ?? 0));
      return applyReply({ builder, delayMs, stage: "reply", origin: { source: "queue" } }, facts, decision);
    } catch (error) {
      return { ...decision, answer: failure("The queued reply", error, facts) };
    }
  }

  #builderOf(queued: ReplySpec): ReplyBuilder {
    this.#queuedBuilder ??= new ReplyBuilder(this.service, this.operation, queued);
    return this.#queuedBuilder;
  }

  #defaultReply(call: Facts, decision: Decision): HttpReply {
    const { operation, service } = this;
    const { replies, ruleHooks } = service;
    const facts = factsAfter(call, decision);
    if (ruleHooks.unanswered) return ruleHooks.unanswered(facts, decision.nearest);
    if (replies.returnsCallData && decision.applied)
      return replies.write(operation, { ...DEFAULT_DRAFT, data: facts.data }, facts.caller);
    const cache = defaults.get(operation) ?? new ReplyCache();
    defaults.set(operation, cache);
    const key = replies.replyKey(facts.view.call);
    return cache.get(key, facts.caller, (caller) => replies.defaultReply(operation, caller));
  }

  #has(stage: Stage): boolean {
    const { runRules, shared } = this.sources;
    return runRules.has(stage) || Boolean(shared?.stages.includes(stage)) || this.#ownRules.has(stage);
  }

  /**
   * Whether calls must be decided one after the other. `times` on a rule of `all` does not require that, because the
   * object of `all` counts its own hits in turn.
   */
  get isOrdered(): boolean {
    const { runRules, shared, resources } = this.sources;
    const changesItems = resources?.access(this.operation) === "writes";
    return changesItems || runRules.isOrdered || this.#ownRules.isOrdered || Boolean(shared?.isStateful);
  }

  /** Whether `choose` may read or set the run's variables. If so, the facts given to `choose` must include them. */
  chooseUsesVariables(facts: Facts): boolean {
    const { queued, resources } = this.sources;
    return (
      resources?.access(this.operation) !== undefined ||
      this.#stageUsesVariables("before", false) ||
      Boolean(queued && "spec" in queued && orElse(() => this.#builderOf(queued.spec).usesVariables, false)) ||
      this.#stageUsesVariables("reply", queued !== undefined, this.#has("before") ? undefined : facts) ||
      this.finishUsesVariables()
    );
  }

  finishUsesVariables(): boolean {
    return this.#stageUsesVariables("after", true);
  }

  #stageUsesVariables(stage: Stage, isAnswered: boolean, facts?: Facts): boolean {
    const { runRules, shared, hits } = this.sources;
    return (
      runRules.usesVariables(stage, hits, isAnswered, facts) ||
      Boolean(shared?.usesVariables && shared.stages.includes(stage)) ||
      this.#ownRules.usesVariables(stage, hits, isAnswered, facts)
    );
  }
}
