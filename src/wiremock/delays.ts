import * as z from "zod";
import { inField } from "../core/errors.ts";
import { type JsonObject, own } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import { check } from "../inputs/check.ts";
import { type Distribution, distributionSchema, type StubReplySpec } from "./stub-schema.ts";
import { settingsVariable } from "./variables.ts";

const settingsSchema = z.object({ fixedDelay: z.number().nullish(), delayDistribution: distributionSchema.nullish() });

/** A sample of the standard normal distribution, by the Box-Muller transform. */
const gaussian = () => Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

export function sampleMs(distribution: Distribution | null | undefined): number {
  if (!distribution) return 0;
  if (distribution.type === "fixed") return distribution.milliseconds;
  if (distribution.type === "uniform")
    return distribution.lower + Math.floor(Math.random() * (distribution.upper - distribution.lower + 1));
  const { median, sigma, maxValue } = distribution;
  return Math.min(Math.round(Math.exp(gaussian() * sigma) * median), maxValue ?? LIMITS.delayMs, LIMITS.delayMs);
}

/**
 * A stub's delay in milliseconds: the fixed delay plus the random delay. If the stub does not set one of the two, the
 * run's global settings supply it.
 */
export function delayOf(
  response: StubReplySpec["response"],
  variables: JsonObject,
  service: string,
): number | undefined {
  const name = settingsVariable(service);
  const given = own(variables, name);
  const settings = given === undefined ? {} : inField(name, () => check(settingsSchema, given));
  const fixedMs = response.fixedDelayMilliseconds ?? settings.fixedDelay ?? 0;
  const totalMs = fixedMs + sampleMs(response.delayDistribution ?? settings.delayDistribution);
  return totalMs > 0 ? Math.min(totalMs, LIMITS.delayMs) : undefined;
}
