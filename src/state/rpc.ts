import { fromUtf8, toUtf8 } from "../core/bytes.ts";
import { holdsNotedNumber, readExactJson, writeExactJson } from "../core/exact-json.ts";
import { sizeOf } from "../core/size.ts";

/** What one request or answer may carry: Cloudflare's 32 MiB, less a margin. */
export const RPC_BYTES = 31 * 1024 * 1024;

/** An object's methods, as a stub offers them. Cloudflare's own mapping cannot follow recursive JSON types. */
export type Stub<Target> = {
  [Key in keyof Target]: Target[Key] extends (...values: infer Values) => infer Result
    ? (...values: Values) => Promise<Awaited<Result>>
    : never;
};

/** A JSON value, or its text as UTF-8 where its strings might not fit into a request, or it has long numbers. */
export type Carried<T> = T | Uint8Array;

export const carried = <T>(value: T): Carried<T> =>
  sizeOf(value) > RPC_BYTES / 2 || holdsNotedNumber(value) ? toUtf8(writeExactJson(value)) : value;

export const unloaded = <T>(value: Carried<T>): T =>
  value instanceof Uint8Array ? readExactJson<T>(fromUtf8(value)) : value;
