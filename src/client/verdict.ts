import { printable } from "../core/printable.ts";
import type { Verdict } from "../inputs/api.ts";

/** How long an assertion waits for calls by default. It is shorter than the usual time-out of a test, 5 s. */
export const DEFAULT_WAIT_MS = 3000;

/** The verdict's message, followed by the expected and actual values for the call that came nearest to matching. */
function explain({ message, nearMisses: [nearest] }: Verdict): string {
  if (!nearest) return message;
  const { call, mismatches } = nearest;
  const lines = mismatches.flatMap(({ condition, expected, actual, difference }) => [
    `  ${condition}`,
    `    - expected: ${JSON.stringify(expected)}`,
    `    + actual:   ${JSON.stringify(actual)}${difference ? ` (${difference})` : ""}`,
  ]);
  return [message, `The nearest call, to ${call.operation ?? "no operation"} at ${call.at}:`, ...lines].join("\n");
}

/**
 * An assertion on recorded calls failed. `verdict` has the details.
 * @example
 * try {
 *   await getQuote.assertReceived({ symbol: "ACME" });
 * } catch (error) {
 *   if (error instanceof VerificationError) console.log(error.verdict.nearMisses);
 *   throw error;
 * }
 */
export class VerificationError extends Error {
  override name = "VerificationError";

  constructor(readonly verdict: Verdict) {
    const warnings = (verdict.warnings ?? []).map((warning) => `Warning: ${warning}`);
    super(printable([explain(verdict), ...warnings].join("\n")));
  }
}

export function printWarnings({ warnings = [] }: { warnings?: string[] }): void {
  for (const warning of warnings) console.warn(`edgemock: ${printable(warning)}`);
}

export function assertOk(verdict: Verdict): void {
  if (!verdict.ok) throw new VerificationError(verdict);
  printWarnings(verdict);
}
