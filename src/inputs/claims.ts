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
      .max(LIMITS.claimLength, `A key may have ${LIMITS.claimLength} characters`)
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
  keys: keysSchema.optional().describe("All of the run's keys unless given."),
});
export const claimsSchema = z.object({ keys: z.array(z.string()) });
