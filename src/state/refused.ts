import { InputError } from "../core/errors.ts";

/** An error that crosses RPC loses its class, so objects return a user's mistake as a value. */
export interface Refused {
  refused: string;
  status: number;
}

export const isRefused = (result: unknown): result is Refused =>
  typeof result === "object" && result !== null && "refused" in result;

export function accepted<T>(result: T | Refused): T {
  if (isRefused(result)) throw new InputError(result.refused, { status: result.status });
  return result;
}

export const notOpen = (run: string): Refused => ({
  status: 404,
  refused: `The run "${run}" is not open. Open it with POST /api/runs.`,
});
