import { Lru } from "../../core/lru.ts";
import { type Address, operationName } from "../address.ts";
import type { Env } from "../env.ts";

const ENTRY_BYTES = 300;
/** Making an id from a name takes a keyed hash, which would be a good part of a call's time. */
const ids = new Lru<string, DurableObjectId>(5000 * ENTRY_BYTES);

/** A new stub for an operation object, whose methods the caller knows. */
export function stubAt(env: Env, address: Address): unknown {
  const name = operationName(address);
  let id = ids.get(name);
  if (!id) {
    id = env.OPERATIONS.idFromName(name);
    ids.set(name, id, ENTRY_BYTES + name.length);
  }
  return env.OPERATIONS.get(id);
}
