// The Worker's side of an errand: it goes again, by whatever way the object's detours say, until it is served.
import { waitUntil } from "cloudflare:workers";
import { Lru } from "../../core/lru.ts";
import type { Service } from "../../protocols/service.ts";
import { type Address, operationName } from "../address.ts";
import { declaredVariables } from "../catalog/services.ts";
import { packOf } from "../catalog/versions.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { isRefused, type Refused } from "../refused.ts";
import { PAUSES_MS, pause, retrying, troubled } from "../retry.ts";
import { type Detour, type Errand, isDetour, isOutcome, type Outcome, type Pass, runGate } from "./errand.ts";
import { operationStub } from "./operation-object.ts";

export interface Delivery {
  address: Address;
  method: Errand["method"];
  values(isRepeat: boolean): unknown[];
  opensRun: boolean;
  /** The version that the object will need, if any. */
  service?: Service;
  /** Whether an object that this isolate has not yet reached is unlikely to have a seat, or must not be asked without. */
  startsAtRun?: boolean;
  isInvented?: boolean;
  /** The stamp of the forwarded call that this answers. */
  settles?: number;
}

const ENTRY_BYTES = 200;
/** Objects that had a seat when this isolate last reached them. It only spares a request, so it may be wrong. */
const seated = new Lru<string, true>(2000 * ENTRY_BYTES);
let newestSeen = 0;

/** Gives an object the version of a service that it lacks. */
export async function supplyVersion(env: Env, address: Address, service: Service | undefined): Promise<void> {
  const pack = service && packOf(service);
  if (pack) await retrying(() => operationStub(env, address).learn(pack));
}

/** Calls one of an object's errand methods. */
export function perform(env: Env, address: Address, method: Errand["method"], values: unknown[]): Promise<unknown> {
  const stub = operationStub(env, address) as unknown as Record<
    Errand["method"],
    (...all: unknown[]) => Promise<unknown>
  >;
  return stub[method](...values);
}

async function throughRun(env: Env, { address, opensRun }: Delivery, errand: Errand): Promise<unknown> {
  const answer = await runGate(env, address.run).join(address, opensRun, errand);
  if (isRefused(answer)) return answer;
  if ("trouble" in answer) throw troubled(answer.trouble);
  // A run of the first release relays nothing. Without a pass, the object asks the run for what it needs.
  return "relayed" in answer ? answer.relayed : perform(env, address, errand.method, errand.values);
}

export async function deliver<T>(env: Env, delivery: Delivery): Promise<T | Refused> {
  const { address, method, isInvented } = delivery;
  const name = operationName(address);
  const pass: Pass = { key: newKey(), seen: newestSeen };
  let way: Detour["needs"] | undefined = delivery.startsAtRun && !seated.get(name) ? "seat" : undefined;
  let isRepeat = false;
  for (const pauseMs of PAUSES_MS) {
    const borrows = way === "variables" ? { declared: await declaredVariables(env) } : undefined;
    const answer = (await retrying((isRetry) => {
      isRepeat ||= isRetry;
      const values = delivery.values(isRepeat);
      return way
        ? throughRun(env, delivery, { method, values, pass, borrows, isInvented })
        : perform(env, address, method, [...values, pass]);
    })) as T | Refused | Outcome<T>;
    if (!isOutcome(answer)) return answer;
    if (!isDetour(answer)) {
      if (delivery.startsAtRun) seated.set(name, true, ENTRY_BYTES + name.length);
      newestSeen = Math.max(newestSeen, answer.head ?? 0);
      if (answer.isWatched)
        waitUntil(retrying(() => runGate(env, address.run).notify(address, delivery.settles, true)).catch(() => {}));
      return answer.served;
    }
    if (answer.needs === "version") await supplyVersion(env, address, delivery.service);
    else if (answer.needs === "time") await pause(pauseMs);
    else way = answer.needs;
  }
  throw troubled({ overloaded: true });
}
