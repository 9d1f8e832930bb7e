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
import { PAUSES_MS, pause, retrying, transientError } from "../retry.ts";
import { callOnce } from "../rpc.ts";
import { isNeed, type Need, type Outcome, type RelayRequest } from "./needs.ts";
import { operationStub } from "./operation-object.ts";

interface Dispatch extends Pick<RelayRequest, "method" | "values" | "opensRun" | "isInvented"> {
  address: Address;
  /** The service version to send to the object if it asks for one. */
  service?: Service;
  /**
   * Sends the request through the run's object, unless this isolate has already seen the operation object registered.
   * Set it if the object is probably not registered yet, or must not get a request before it is.
   */
  startsAtRun?: boolean;
  /** The stamp of the forwarded call that this request settles. */
  settles?: number;
}

/** The objects that were registered when this isolate last reached them. A wrong entry only costs a request. */
const registered = new LRUCache<string, true>({ max: 2000 });

export async function dispatch<T>(env: Env, { address, service, startsAtRun, settles, ...request }: Dispatch) {
  const name = operationName(address);
  const context = { address, key: newKey() };
  let need: Need | undefined = startsAtRun && !registered.get(name) ? { needs: "registration" } : undefined;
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
      if (startsAtRun) registered.set(name, true);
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
  throw transientError({ overloaded: true });
}
