import { LRUCache } from "lru-cache";
import { sizeOf } from "../core/size.ts";

let id: string | undefined;
let keys = 0;

/** Names this isolate. workerd gives no random values until a request runs. */
export const isolateId = (): string => (id ??= crypto.randomUUID().slice(0, 13));

/** A name for a request, by which an object tells a second attempt from a new request. */
export const newKey = (): string => `${isolateId()}.${++keys}`;

/** What this isolate's objects have lately answered, by key, where storage does not say so or no longer does. */
export const recentResults = new LRUCache<string, { result: unknown }>({
  maxSize: 4 * 1024 * 1024,
  sizeCalculation: (value, key) => sizeOf([key, value]),
});
