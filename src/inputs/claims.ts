// A run claims keys, such as order numbers. A call that names no run goes to the run that has claimed a key in it.
import * as z from "zod";
import { LIMITS } from "../core/limits.ts";
import { closedObject } from "./check.ts";

const key = z
  .union([z.string(), z.number()])
  .transform((given) => String(given).trim())
  .pipe(
    z
      .string()
      .min(1, "A key cannot be empty")
      .max(LIMITS.claimLength, `A key may have at most ${LIMITS.claimLength} characters`)
      .refine(
        (text) => !/^(all|default)$/.test(text),
        "This is the name of a run that always exists, so it cannot be a key",
      ),
  );

export const keysSchema = z
  .array(key)
  .max(LIMITS.claimsAtOnce, `The limit is ${LIMITS.claimsAtOnce} keys at once`)
  .transform((keys) => [...new Set(keys)]);

export const claimSchema = closedObject({ keys: keysSchema });
export const releaseSchema = closedObject({
  keys: keysSchema.optional().describe("The keys to release. The default is all of the run's keys."),
});
export const claimsSchema = z.object({ keys: z.array(z.string()) });
