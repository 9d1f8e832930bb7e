// The rules of the run `all` stay in that run's operation objects, because every run shares their `times` and hits.
// Another run's object sends each stage of a call to the object of `all`, which applies its rules. An object of `all`
// never sends a request to another operation object.
import { withView } from "../../calls/view.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import type { Stage } from "../../inputs/rule.ts";
import { Facts, type Statistics } from "../../protocols/facts.ts";
import type { Service } from "../../protocols/service.ts";
import type { SharedRules } from "../../rules/choose.ts";
import type { Decision } from "../../rules/decision.ts";
import { ALL_RUN, operationName } from "../address.ts";
import { catalogStub } from "../catalog/catalog-object.ts";
import { packOf } from "../catalog/versions.ts";
import type { Env } from "../env.ts";
import { recentResults } from "../isolate.ts";
import { transientError } from "../retry.ts";
import { RPC_BYTES, stubOf } from "../rpc.ts";
import type { CallRequest } from "./call-request.ts";
import { countHits } from "./counters.ts";
import { isNeed, type Need } from "./needs.ts";
import type { OperationState } from "./operation-state.ts";
import type { RuleHead } from "./stored-rules.ts";

/** Asks an object of the run `all` to apply one stage of its rules to a call in another run. */
export interface SharedRequest extends Pick<CallRequest, "address" | "hash" | "key" | "call"> {
  /** The run that the call is in. */
  run: string;
  stage: Stage;
  decision: Decision;
  variables: JsonObject;
  statistics?: Statistics;
}

/** The methods that other operation objects call on an object of the run `all`. */
export interface SharedRulesObject {
  applyShared(request: SharedRequest): Promise<Decision | Need>;
  learn(pack: Uint8Array): void;
}

async function ask(env: Env, service: Service, request: SharedRequest): Promise<Decision> {
  if (sizeOf(request) > RPC_BYTES)
    throw new InputError(`The call and its reply are together too large for the rules of the run "${ALL_RUN}".`);
  const shared = stubOf<SharedRulesObject>(env.OPERATIONS, operationName(request.address));
  const first = await shared.applyShared(request);
  if (!isNeed(first)) return first;
  await shared.learn(packOf(service) as Uint8Array);
  const second = await shared.applyShared(request);
  if (isNeed(second)) throw transientError({ retryable: true });
  return second;
}

/** The rules that `all` has for a call, if it has any. */
export function sharedRules(env: Env, service: Service, request: CallRequest): SharedRules | undefined {
  const { address, key, call, shared } = request;
  if (!shared || address.run === ALL_RUN) return undefined;
  const common = {
    address: { ...address, run: ALL_RUN },
    hash: service.hash,
    key,
    call,
    run: address.run,
  };
  return {
    stages: shared.stages,
    usesVariables: shared.usesVariables,
    isStateful: shared.isStateful ?? true,
    async apply(stage, { variables, statistics }, decision) {
      // Only `after` rules read a reply that is already chosen, so the other stages are not sent the reply's body.
      const kept = stage === "after" ? undefined : decision.answer;
      const sent = kept ? { ...decision, answer: { ...kept, reply: { ...kept.reply, body: NO_BYTES } } } : decision;
      const result = await ask(env, service, { ...common, stage, decision: sent, variables, statistics });
      return kept && result.answer?.reply.body.length === 0 ? { ...result, answer: kept } : result;
    },
  };
}

/** In the run `all`: applies its rules to another run's call, and counts their hits here. Call it in a turn. */
export function applyShared(state: OperationState, service: Service, request: SharedRequest): Decision {
  const { address, call, stage, decision: given, variables, statistics, run } = request;
  const key = `${request.key} ${stage}`;
  const earlier = recentResults.get(key);
  const operation = service.operation(address.operation ?? "");
  if (earlier || !operation) return (earlier?.result as Decision | undefined) ?? given;

  const { journal, rules } = state;
  const { hits, ...rest } = withView(call, (view) => {
    const facts = new Facts(service, operation, view, { variables, statistics, run });
    return rules.compile(service, operation, "all").apply(stage, facts, { ...given, hits: [] }, journal.counters.hits);
  });
  const decision = { ...rest, hits: given.hits };
  if (hits.length === 0) return decision;
  state.commit();
  countHits(journal.counters, hits);
  journal.saveCounters();
  recentResults.set(key, { result: decision });
  return decision;
}

/** In the run `all`: tells the catalog which stages these rules have, so that other runs know to ask. */
export async function announce({ env, membership }: OperationState, rules: () => RuleHead[]): Promise<void> {
  if (membership.registration?.address.run !== ALL_RUN) return;
  const { service, operation } = membership.registration.address;
  const heads = rules();
  const stages = [...new Set(heads.map(({ stage }) => stage))].sort();
  const some = (trait: "usesVariables" | "isStateful") => heads.some((head) => head[trait]);
  const notice = { service, operation, stages, usesVariables: some("usesVariables"), isStateful: some("isStateful") };
  await catalogStub(env).announce(notice);
}
