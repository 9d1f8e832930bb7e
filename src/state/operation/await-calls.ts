import type { JsonObject } from "../../core/json.ts";
import type { When } from "../../inputs/rule.ts";
import { Verifier } from "../../journal/verifier.ts";
import { compileWhen } from "../../rules/conditions/condition.ts";
import { knownVersion } from "../catalog/versions.ts";
import { type Carried, unloaded } from "../rpc.ts";
import type { Outcome } from "./errand.ts";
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

/** Without `awaited`, it only ends the wait with this id. */
export interface CallsWait {
  id: string;
  timeoutMs: number;
  awaited?: Awaited;
}

/**
 * Holds a request until enough calls match, and gives whether they did. The conditions are tried here, so a call that
 * fails them costs no request. The verdict is still the Worker's, which reads the calls itself.
 */
export async function awaitCalls(state: OperationState, wait: CallsWait): Promise<Outcome<boolean>> {
  const { id, timeoutMs, awaited } = wait;
  if (!awaited) return { served: (await state.waiters.wait(id, 0, () => false)) ?? false };
  const service = knownVersion(awaited.hash);
  if (!service) return { needs: "version" };
  const { operation, count } = awaited;
  const { when, valid, variables } = unloaded(awaited.test);
  const matcher = when === undefined ? undefined : compileWhen(when);
  const verifier = new Verifier([{ service, operation, matcher, valid }], {}, variables);
  let { after } = awaited;
  const hasEnough = () => {
    for (const stored of state.journal.entries(after)) {
      after = stored.stamp;
      const entry = matcher || valid !== undefined ? state.journal.withRequest(stored) : stored;
      verifier.add({ ...entry, id: "", service: service.name, operation });
      if (verifier.count >= count) return true;
    }
    return undefined;
  };
  state.commit();
  return { served: (await state.waiters.wait(id, timeoutMs, hasEnough)) ?? false };
}
