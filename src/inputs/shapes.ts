// Small schemas that rules and webhooks share.
import * as z from "zod";
import type { Json } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";

/** Input reaches a schema as parsed JSON or YAML, so every value is already JSON. */
export const anyJson = z.unknown() as z.ZodType<Json, Json>;

/** Returns the `keys` that are set in `value`. */
export const given = (value: object, keys: readonly string[]) =>
  keys.filter((key) => Reflect.get(value, key) !== undefined);

export const headerName = z.string().regex(/^[!#$%&'*+.^`|~\w-]+$/, "Not a valid header name");
const headerValue = z.union([z.string().regex(/^[^\r\n\0]*$/, "A header value cannot hold a line break"), z.number()]);

export const headersSchema = z.record(headerName, z.union([headerValue, z.array(headerValue)]));

export const milliseconds = z.number().min(0).max(LIMITS.delayMs, `The limit on a delay is ${LIMITS.delayMs} ms`);
