import type { Call } from "../../calls/call.ts";
import { CallView } from "../../calls/view.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import type { Json, JsonObject } from "../../core/json.ts";
import type { Answer } from "../../rules/answer.ts";
import { Chooser, type SharedRules } from "../../rules/choose.ts";
import { Facts, type Statistics } from "../../rules/facts.ts";
import { failure, type Hits, type Progress, serviceRules, withVariables } from "../../rules/rule-set.ts";
import type { Stage } from "../../schemas/rule.ts";
import type { Service } from "../../services/service.ts";
import type { SharedNotice } from "../catalog-object.ts";
import type { Env } from "../env.ts";
import { type Address, ALL_RUN, isTransient, operationStub, retrying, runStub } from "../stubs.ts";
import type { Counters } from "./counters.ts";
import type { StoredRules } from "./stored-rules.ts";

/** A call as the Worker hands it to its operation object. */
export interface CallRequest {
  address: Address;
  /** The version of the service that routed it. */
  hash: string;
  key: string;
  call: Call;
  /** Whether a run that nobody opened is opened by this call. */
  opensRun: boolean;
  /** The Worker has already refused the call, and it is only to be journaled. */
  refusal?: { answer: Answer; hint?: string };
  shared?: SharedNotice;
}

/** One stage of a call in another run, for the rules of the run `all`. */
export interface SharedRequest extends Pick<CallRequest, "address" | "hash" | "key" | "call"> {
  stage: Stage;
  progress: Progress;
  variables: JsonObject;
  statistics?: Statistics;
}

/** The step of choosing to take. It gives no answer where the Worker must ask an upstream or callout. */
type Step = (chooser: Chooser) => Promise<Answer | undefined>;

export interface Decision {
  answer?: Answer;
  progress: Progress;
  hits: string[];
}

function sharedRules(env: Env, { address, hash, key, call, shared }: CallRequest): SharedRules | undefined {
  if (!shared || address.run === ALL_RUN) return undefined;
  const sharedAddress = { ...address, run: ALL_RUN };
  return {
    stages: shared.stages,
    apply: (stage, { variables, statistics }, progress) =>
      retrying(() =>
        operationStub(env, sharedAddress).applyShared({
          address: sharedAddress,
          hash,
          key,
          call,
          stage,
          progress,
          variables,
          statistics,
        }),
      ),
  };
}

/** Chooses a reply without changing the object. The run's object is asked only where variables are in use. */
export async function decide(
  env: Env,
  request: CallRequest,
  service: Service,
  rules: StoredRules,
  counters: Counters,
  options: { step: Step; usesVariables?: boolean; data?: Json },
): Promise<Decision> {
  const { address, call, shared } = request;
  const operation = service.operation(address.operation ?? "");
  if (!operation) {
    const reply = service.protocol.errorReply(
      404,
      `The service no longer has the operation "${address.operation}".`,
      call,
    );
    return { answer: { source: "refusal", reply }, progress: {}, hits: [] };
  }
  const facts = new Facts(service, operation, new CallView(call));
  facts.statistics = counters;
  if (options.data !== undefined) facts.data = options.data;
  const runRules = rules.compile(service, operation, address.run === ALL_RUN ? "all" : "run");
  const hits: Hits = { before: counters.hits, added: [] };
  try {
    if (
      options.usesVariables ||
      runRules.usesVariables ||
      shared?.usesVariables ||
      serviceRules(service, operation).usesVariables
    ) {
      facts.variables = withVariables(
        service.settings.variables ?? {},
        await retrying(() => runStub(env, address.run).variables()),
      );
    }
    const chooser = new Chooser(facts, operation, runRules, sharedRules(env, request), hits, { data: options.data });
    let answer = await options.step(chooser);
    const { progress } = chooser;
    const { set } = progress;
    const refused = set && (await retrying(() => runStub(env, address.run).setVariables(address.run, set, false)));
    if (refused) answer = failure("Setting variables", new InputError(refused.refused), facts);
    return { answer, progress, hits: hits.added };
  } catch (error) {
    if (isTransient(error)) throw error;
    // One call's trouble must not fail the others that came in the same RPC.
    return { answer: failure("Making the reply", new InputError(messageOf(error)), facts), progress: {}, hits: [] };
  } finally {
    facts.view.dispose();
  }
}

/** Applies this object's rules, which are those of the run `all`, to another run's call. */
export function decideShared(
  request: SharedRequest,
  service: Service,
  rules: StoredRules,
  counters: Counters,
): Decision {
  const { address, call, stage, progress } = request;
  const operation = service.operation(address.operation ?? "");
  const hits: Hits = { before: counters.hits, added: [] };
  const facts = new Facts(service, operation, new CallView(call));
  facts.variables = request.variables;
  facts.statistics = request.statistics;
  if (progress.data !== undefined) facts.data = progress.data;
  try {
    if (operation) rules.compile(service, operation, "all").apply(stage, facts, progress, hits);
    return { progress, hits: hits.added };
  } finally {
    facts.view.dispose();
  }
}
