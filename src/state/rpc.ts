// Requests to objects. Every request goes through a single RPC method, `receive`, and carries the sender's protocol
// number. During a deploy, a Worker and an object may have different versions of edgemock. If their numbers differ, the
// object does nothing, and the sender retries as if the object were unavailable. So two versions never act on each
// other's requests.

import { LRUCache } from "lru-cache";
import { fromUtf8, toUtf8 } from "../core/bytes.ts";
import { InputError, type InputErrorDetails, messageOf } from "../core/errors.ts";
import { readExactJson, writeExactJson } from "../core/exact-json.ts";
import { sizeOf } from "../core/size.ts";
import { retrying, type TransientFlags, transientError, transientFlagsOf } from "./retry.ts";

/** Raise this in any release that changes the name, arguments, result or meaning of an object's method. */
const PROTOCOL = 2;

/** What one request or answer may carry: Cloudflare's 32 MiB, less a margin. */
export const RPC_BYTES = 31 * 1024 * 1024;

/**
 * An error that crosses RPC loses its class and its flags, so an object returns expected errors as values. Keep the
 * field name `trouble`: a sender with another protocol number must be able to read it.
 */
type Received = { result: unknown } | { refusal: string; details: InputErrorDetails } | { trouble: TransientFlags };

/** The object's side of a request. */
export async function receive(object: object, protocol: number, method: string, values: unknown[]): Promise<Received> {
  if (protocol !== PROTOCOL) return { trouble: { retryable: true } };
  try {
    return { result: await Reflect.apply(Reflect.get(object, method), object, values) };
  } catch (error) {
    if (error instanceof InputError) return { refusal: error.message, details: error.details };
    const trouble = transientFlagsOf(error);
    if (trouble) return { trouble };
    throw error;
  }
}

/** Caches object ids. Making an id from a name takes a keyed hash, which would be a large part of a call's time. */
const ids = new WeakMap<DurableObjectNamespace, LRUCache<string, DurableObjectId>>();

/** Cloudflare's stub for an object. Each attempt needs a new one, because an error breaks the stub. */
export function platformStub(namespace: DurableObjectNamespace, name: string): DurableObjectStub {
  const known = ids.get(namespace) ?? new LRUCache<string, DurableObjectId>({ max: 5000 });
  let id = known.get(name);
  if (!id) {
    id = namespace.idFromName(name);
    known.set(name, id);
    ids.set(namespace, known);
  }
  // Cloudflare would otherwise make each of our attempts up to five times, for up to 10 s.
  return namespace.get(id, { retry: { maxRetries: 0 } });
}

/** Calls one of an object's methods, in one attempt. */
export async function callOnce<T>(namespace: DurableObjectNamespace, name: string, method: string, values: unknown[]) {
  const stub = platformStub(namespace, name) as unknown as { receive(...all: unknown[]): Promise<Received> };
  let received: Received;
  try {
    received = await stub.receive(PROTOCOL, method, values);
  } catch (error) {
    // This is workerd's message if the object runs a version of edgemock that has no `receive` method.
    throw messageOf(error).includes("does not implement") ? transientError({ retryable: true }) : error;
  }
  if ("refusal" in received) throw new InputError(received.refusal, received.details);
  if ("trouble" in received) throw transientError(received.trouble);
  return received.result as T;
}

/** An object's methods, as another isolate calls them. */
export type ObjectStub<Target> = {
  [Key in keyof Target]: Target[Key] extends (...values: infer Values) => infer Result
    ? (...values: Values) => Promise<Awaited<Result>>
    : never;
};

/** A proxy for an object's methods. It retries a request that is lost, so every method must be safe to repeat. */
export function stubOf<Target>(namespace: DurableObjectNamespace, name: string): ObjectStub<Target> {
  const get =
    (_target: object, method: string) =>
    (...values: unknown[]) =>
      retrying(() => callOnce(namespace, name, method, values));
  return new Proxy({}, { get }) as ObjectStub<Target>;
}

/** A JSON value on its way through RPC. A value that might not fit into a request travels as UTF-8 JSON text. */
export type Carried<T> = T | Uint8Array;

export const carried = <T>(value: T): Carried<T> =>
  sizeOf(value) > RPC_BYTES / 2 ? toUtf8(writeExactJson(value)) : value;

export const fromCarried = <T>(value: Carried<T>): T =>
  value instanceof Uint8Array ? readExactJson<T>(fromUtf8(value)) : value;
