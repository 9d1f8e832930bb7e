import { CallView } from "../../calls/view.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import type { Json, JsonObject } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import { Facts } from "../../protocols/facts.ts";
import type { Service } from "../../protocols/service.ts";
import type { Answer, Relayed } from "../../rules/answer.ts";
import { Chooser, type Queued } from "../../rules/choose.ts";
import { type Decision, failure, UNDECIDED, withVariables } from "../../rules/decision.ts";
import { ALL_RUN, isReserved } from "../address.ts";
import { isTransient } from "../retry.ts";
import { changeVariables, resourcesOf } from "../variables.ts";
import type { CallRequest } from "./call-request.ts";
import type { GivenVariables, Need, VariablesLock } from "./needs.ts";
import type { OperationState } from "./operation-state.ts";
import { takeParsed } from "./parsed-calls.ts";
import { sharedRules } from "./shared-rules.ts";

/**
 * How far a call has got. Either the call is new, and `queued` is the reply that is queued for it. Or an upstream has
 * answered, and `data` is the call's data so far. `sharesTurn` says that other calls may be decided at the same time.
 */
type Step = { queued: Queued | undefined; sharesTurn: boolean } | { upstream: Answer; data: Json | undefined };

/** What the object stores of a decision. It has no answer if the Worker must ask an upstream or a callout. */
export interface DecisionToStore extends Pick<Decision, "answer" | "data" | "nearest"> {
  relayed?: Relayed;
  hits?: Decision["hits"];
  /** All of the run's variables, if the call changes any. */
  variables?: JsonObject;
}

/** Says that a call's reply depends on earlier calls, so the call must be decided alone. Compared by identity. */
export const NEEDS_OWN_TURN: Need = { needs: "time" };

/** Changed data goes to the Worker, and comes back in one RPC with an upstream's reply of up to 16 MiB. */
const LARGEST_FORWARDED_DATA_BYTES = 14 * 1024 * 1024;

/**
 * Checks that a decision can be stored, and works out the run's new variables. Returns "lock" if the decision changes
 * variables and this object lacks the lock.
 */
function toStore(
  decision: Decision,
  facts: Facts,
  variables: JsonObject,
  lock: VariablesLock | undefined,
): DecisionToStore | "lock" {
  const { hits, set, data, nearest, isForwarded } = decision;
  const chosen = isForwarded ? undefined : decision.answer;
  // Replies in `default` claim nothing. Otherwise stray traffic could take a key that a test is about to claim.
  const answer = chosen?.claims && isReserved(facts.run ?? "") ? { ...chosen, claims: undefined } : chosen;
  if (isForwarded && sizeOf(data) > LARGEST_FORWARDED_DATA_BYTES)
    throw new InputError("The call's data, as its `before` rules changed it, is too large to forward.");
  let changed: JsonObject | undefined;
  if (set && answer?.source !== "error") {
    if (!lock) return "lock";
    try {
      changed = changeVariables(variables, set, lock.declared);
    } catch (error) {
      return { hits, answer: failure("Setting variables", error, facts) };
    }
  }
  const { relay, rule, delayMs, pace } = decision.answer ?? {};
  if (isForwarded && relay) return { hits, data, variables: changed, relayed: { relay, rule, delayMs, pace } };
  return { hits, data, variables: changed, answer, nearest: answer?.source === "rule" ? undefined : nearest };
}

/** Chooses a call's reply, or says what the object needs first. It changes nothing in this object. */
export async function decide(
  state: OperationState,
  service: Service,
  request: CallRequest,
  step: Step,
  given: GivenVariables | undefined,
): Promise<DecisionToStore | Need> {
  const { address, call } = request;
  const { counters } = state.journal;
  const operation = service.operation(address.operation ?? "");
  if (!operation) {
    const message = `The service no longer has the operation "${address.operation}".`;
    return { answer: { source: "refusal", reply: service.replies.errorReply(404, message, call) } };
  }
  const view = new CallView(call, takeParsed(request.key));
  const bare = new Facts(service, operation, view, { statistics: counters, run: address.run });
  try {
    const queued = "queued" in step ? step.queued : undefined;
    const chooser = new Chooser(service, operation, {
      queued,
      runRules: state.rules.compile(service, operation, address.run === ALL_RUN ? "all" : "run"),
      shared: sharedRules(state.env, service, request),
      resources: resourcesOf(state.env, service),
      hits: counters.hits,
    });
    const usesVariables = () => ("queued" in step ? chooser.chooseUsesVariables(bare) : chooser.finishUsesVariables());
    const lock = state.variables.lockIn(given);
    if (request.shared && (chooser.isOrdered || queued)) {
      if ("queued" in step && step.sharesTurn) return NEEDS_OWN_TURN;
      // The rules of `all` count a hit as soon as they apply. So the object must get the lock first: it cannot try the
      // call, find that it needs the lock, and try again.
      if (!lock && usesVariables()) return state.variables.need("lock");
    }
    const variables = state.variables.read(given);
    if (!variables && usesVariables()) return state.variables.need("variables");
    const facts = variables
      ? bare.with({ variables: withVariables(service.settings.variables ?? {}, variables) })
      : bare;

    const decision = await ("queued" in step
      ? chooser.choose(facts)
      : chooser.finish(facts, { ...UNDECIDED, data: step.data }, step.upstream));
    const stored = toStore(decision, facts, variables ?? {}, lock);
    return stored === "lock" ? state.variables.need("lock") : stored;
  } catch (error) {
    if (isTransient(error)) throw error;
    // An error in one call must not fail the other calls that came in the same RPC.
    return { answer: failure("Making the reply", new InputError(messageOf(error)), bare) };
  } finally {
    view.dispose();
  }
}
