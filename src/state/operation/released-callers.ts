// Serves a request that has no pass: one from a Worker of the first release, or from a new Worker whose run object is
// of that release. Such a caller takes no detours, so the object takes them itself, by the requests that it made then.
// This is the only way in which an operation object asks its run, and it ends with the deploy.
import { problemReply } from "../../calls/problem.ts";
import type { JsonObject } from "../../core/json.ts";
import type { Service } from "../../protocols/service.ts";
import type { Address } from "../address.ts";
import { shippedEntries } from "../catalog/shipped.ts";
import { knownVersion, openVersion } from "../catalog/versions.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { isRefused, type Refused } from "../refused.ts";
import { retrying } from "../retry.ts";
import { Turns } from "../turns.ts";
import type { CallRequest } from "./call-request.ts";
import { isDetour, type Outcome, type Pass, runGate, type Seat, type Served } from "./errand.ts";
import type { OperationState } from "./operation-state.ts";

const BUSY: Refused = { status: 503, refused: "This operation has more calls waiting than it can take. Try again." };

/** The caller's version of a service, else the one that is uploaded or shipped under its name now. */
export async function nearestVersion(env: Env, name: string, hash: string): Promise<Service | undefined> {
  const shipped = shippedEntries().find((entry) => entry.name === name);
  return (await openVersion(env, { name, hash })) ?? (shipped && knownVersion(shipped.hash));
}

/** A call for a version that is open here. Where its service is gone, it is journaled as refused. */
export async function withNearestVersion(env: Env, request: CallRequest): Promise<CallRequest> {
  if (request.refusal) return request;
  const service = await nearestVersion(env, request.address.service, request.hash);
  if (service) return { ...request, hash: service.hash };
  const hint = `The service "${request.address.service}" has been deleted.`;
  return { ...request, refusal: { answer: { source: "refusal", reply: problemReply(404, hint) }, hint } };
}

function changesBetween(before: JsonObject, after: JsonObject): JsonObject {
  return Object.fromEntries(
    Object.entries(after).filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name])),
  );
}

export class ReleasedCallers {
  /** Calls to one operation read and set variables in turn. */
  readonly #variableTurns = new Turns();

  constructor(readonly state: OperationState) {}

  async serve<T>(
    address: Address,
    opensRun: boolean,
    attempt: (pass: Pass) => Promise<Outcome<T>>,
  ): Promise<Served<T> | Refused> {
    const { state } = this;
    const run = () => runGate(state.env, address.run);
    const withVariables = async (pass: Pass) => {
      const variables = await retrying(() => run().variables());
      const outcome = await attempt({ ...pass, loan: { id: newKey(), variables } });
      const changes = !isDetour(outcome) && outcome.variables && changesBetween(variables, outcome.variables);
      if (changes) await retrying(() => run().setVariables(address.run, changes, false));
      return outcome;
    };

    for (let outcome = await attempt({}); ; ) {
      if (!isDetour(outcome)) return outcome;
      if (outcome.needs === "variables") outcome = await this.#variableTurns.take(() => withVariables({}));
      else if (outcome.needs === "seat") {
        const { deletions } = state;
        const seat = await retrying(() => run().join(address, opensRun));
        if (isRefused(seat)) return seat;
        // A seat that crossed a deletion is one in a run that is gone.
        await state.turns.take(() => deletions === state.deletions && state.membership.take(address, seat as Seat));
        outcome = await attempt({});
      } else return BUSY;
    }
  }

  /** Tells the run of new calls, or of an upstream's answer. */
  notify(address: Address, { isWatched }: Served<unknown>, settledStamp?: number): void {
    const { object, env } = this.state;
    if (isWatched) object.waitUntil(retrying(() => runGate(env, address.run).notify(address, settledStamp)));
  }
}
