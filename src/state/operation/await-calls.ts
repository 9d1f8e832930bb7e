import type { JsonObject } from "../../core/json.ts";
import type { When } from "../../inputs/rule.ts";
import { Verifier } from "../../journal/verifier.ts";
import { compileWhen } from "../../rules/conditions/condition.ts";
import { knownVersion } from "../catalog/versions.ts";
import { type Carried, unloaded } from "../rpc.ts";
import type { OperationState } from "./operation-state.ts";

/** What a verification is waiting for in one operation. */
export interface Awaited {
  /** The version of the service to read calls by. */
  hash: string;
  operation: string;
  /** The calls up to this stamp have been counted. */
  after: number;
  /** How many more must match. */
  count: number;
  test: Carried<{ when?: When; valid?: boolean; variables: JsonObject }>;
}

/**
 * Holds a request until enough calls match. The conditions are tried here, so a call that fails them costs no request.
 * The verdict is still the Worker's, which reads the calls itself.
 */
export async function awaitCalls(state: OperationState, id: string, timeoutMs: number, awaited: Awaited) {
  const { hash, operation, count } = awaited;
  const { when, valid, variables } = unloaded(awaited.test);
  const matcher = when === undefined ? undefined : compileWhen(when);
  let verifier: Verifier | undefined;
  let { after } = awaited;
  const hasEnough = () => {
    for (const stored of state.journal.entries(after)) {
      const service = knownVersion(hash);
      // This isolate lacks the Worker's version of the service, so only the Worker can judge the call.
      if (!service) return true;
      verifier ??= new Verifier([{ service, operation, matcher, valid }], {}, variables);
      after = stored.stamp;
      const entry = matcher || valid !== undefined ? state.journal.withRequest(stored) : stored;
      verifier.add({ ...entry, id: "", service: service.name, operation });
      if (verifier.count >= count) return true;
    }
    return undefined;
  };
  state.commit();
  await state.waiters.wait(id, timeoutMs, hasEnough);
}
