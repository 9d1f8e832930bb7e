// The Worker's side of `needs.ts`: it sends a request again, with whatever the object needs, until it is served.
import { waitUntil } from "cloudflare:workers";
import { LRUCache } from "lru-cache";
import type { Service } from "../../protocols/service.ts";
import { type Address, operationName } from "../address.ts";
import { declaredVariables } from "../catalog/services.ts";
import { packOf } from "../catalog/versions.ts";
import { noteStamp } from "../clock.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { PAUSES_MS, pause, retrying, troubled } from "../retry.ts";
import { callOnce } from "../rpc.ts";
import { isNeed, type Need, type Outcome, type RelayRequest } from "./needs.ts";
import { operationStub } from "./operation-object.ts";

interface Dispatch extends Pick<RelayRequest, "method" | "values" | "opensRun" | "isInvented"> {
  address: Address;
  /** The version that the object will need, if any. */
  service?: Service;
  /** Whether an object that this isolate has not yet reached is unlikely to have a place, or must not be asked without. */
  startsAtRun?: boolean;
  /** The stamp of the forwarded call that this answers. */
  settles?: number;
}

/** Objects that had a place when this isolate last reached them. It only spares a request, so it may be wrong. */
const placed = new LRUCache<string, true>({ max: 2000 });

export async function dispatch<T>(env: Env, { address, service, startsAtRun, settles, ...request }: Dispatch) {
  const name = operationName(address);
  const context = { address, key: newKey() };
  let need: Need | undefined = startsAtRun && !placed.get(name) ? { needs: "place" } : undefined;
  for (const pauseMs of PAUSES_MS) {
    const relayed: RelayRequest | undefined = need && {
      ...request,
      context,
      need,
      declared: await declaredVariables(env),
    };
    const outcome: Outcome<T> = await retrying(() =>
      relayed
        ? callOnce<Outcome<T>>(env.RUNS, address.run, "relay", [relayed])
        : callOnce<Outcome<T>>(env.OPERATIONS, name, request.method, [context, ...request.values]),
    );
    if (!isNeed(outcome)) {
      if (startsAtRun) placed.set(name, true);
      noteStamp(outcome.head ?? 0);
      if (outcome.isWatched)
        waitUntil(retrying(() => callOnce(env.RUNS, address.run, "notify", [address, settles])).catch(() => {}));
      return outcome.served;
    }
    const pack = outcome.needs === "version" && service && packOf(service);
    if (pack) await operationStub(env, address).learn(pack);
    else if (outcome.needs === "time") await pause(pauseMs);
    else need = outcome;
  }
  throw troubled({ overloaded: true });
}
