import { LRUCache } from "lru-cache";
import { sizeOf } from "../core/size.ts";

let id: string | undefined;
let keys = 0;

/** A random id for this isolate. It is made on first use, as workerd gives no random values until a request runs. */
export const isolateId = (): string => (id ??= crypto.randomUUID().slice(0, 13));

/** Makes an idempotency key: a unique id for a request, by which an object tells a retry from a new request. */
export const newKey = (): string => `${isolateId()}.${++keys}`;

/**
 * The recent results of this isolate's objects, by idempotency key. An object answers a retry from here if the result
 * was never stored, or has been deleted from storage.
 */
export const recentResults = new LRUCache<string, { result: unknown }>({
  maxSize: 4 * 1024 * 1024,
  sizeCalculation: (value, key) => sizeOf([key, value]),
});
