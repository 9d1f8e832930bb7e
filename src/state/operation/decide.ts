import { CallView } from "../../calls/view.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import { Facts } from "../../protocols/facts.ts";
import type { Service } from "../../protocols/service.ts";
import type { Answer, Relayed } from "../../rules/answer.ts";
import { Chooser, type Queued } from "../../rules/choose.ts";
import { failure, type Hits, type Progress, withVariables } from "../../rules/rule-set.ts";
import { ALL_RUN } from "../address.ts";
import { isTransient } from "../retry.ts";
import type { Borrowed } from "./borrowed.ts";
import type { CallRequest } from "./call-request.ts";
import { countHits } from "./counters.ts";
import type { Need } from "./needs.ts";
import type { OperationState } from "./operation-state.ts";
import { takeParsed } from "./parsed-calls.ts";
import { sharedRules } from "./shared-rules.ts";

/** A new call with what is queued for it; or one that an upstream has answered, with its data so far. */
type Step = { queued: Queued | undefined } | { given: Answer; data: Json | undefined };

/** It has no answer where the Worker must ask an upstream or callout. */
export type Decision = Pick<Progress, "answer" | "data" | "nearest"> & { relayed?: Relayed };

/** Changed data goes to the Worker, and comes back beside an upstream's reply of up to 16 MiB. */
const LARGEST_FORWARDED_DATA_BYTES = 14 * 1024 * 1024;

/** Chooses a call's reply, and counts its rules' hits and sets its variables in memory. If it needs something first, it changes nothing. */
export async function decide(
  state: OperationState,
  service: Service,
  request: CallRequest,
  step: Step,
  borrowed: Borrowed | undefined,
): Promise<Decision | Need> {
  const { address, call } = request;
  const { counters } = state.journal;
  const operation = service.operation(address.operation ?? "");
  if (!operation) {
    const message = `The service no longer has the operation "${address.operation}".`;
    return { answer: { source: "refusal", reply: service.replies.errorReply(404, message, call) } };
  }
  const facts = new Facts(service, operation, new CallView(call, takeParsed(request.key)));
  facts.statistics = counters;
  facts.run = address.run;
  const data = "given" in step ? step.data : undefined;
  if (data !== undefined) facts.data = data;
  const hits: Hits = { before: counters.hits, added: [] };
  try {
    const runRules = state.rules.compile(service, operation, address.run === ALL_RUN ? "all" : "run");
    const chooser = new Chooser(facts, operation, runRules, sharedRules(state.env, service, request), hits, { data });
    if (borrowed) facts.variables = withVariables(service.settings.variables ?? {}, borrowed.variables);
    else if ("given" in step ? chooser.finishUsesVariables() : chooser.usesVariables(step.queued))
      return { needs: "lock" };

    const answer = await ("given" in step ? chooser.finish(step.given) : chooser.choose(step.queued));
    const { set, nearest, data: changedData } = chooser.progress;
    if (!answer && sizeOf(changedData) > LARGEST_FORWARDED_DATA_BYTES)
      throw new InputError("The call's data, as its `before` rules changed it, is too large to pass on.");
    countHits(counters, hits.added);
    try {
      if (set && answer?.source !== "error") borrowed?.set(set);
    } catch (error) {
      return { answer: failure("Setting variables", error as InputError, facts) };
    }
    const { relay, rule, delayMs, pace } = chooser.progress.answer ?? {};
    if (!answer && relay) return { data: changedData, relayed: { relay, rule, delayMs, pace } };
    return { answer, data: changedData, nearest: answer?.source === "rule" ? undefined : nearest };
  } catch (error) {
    if (isTransient(error)) throw error;
    // One call's trouble must not fail the others that came in the same RPC.
    return { answer: failure("Making the reply", new InputError(messageOf(error)), facts) };
  } finally {
    facts.view.dispose();
  }
}
