import { LimitError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";

/** Counts steps of work against the step limit, and throws a `LimitError` once the limit is passed. */
export type Spend = (steps: number) => void;

/** `subject` names the work in the error message, as in "The template takes more than the limit of ...". */
export function stepCounter(subject: string): Spend {
  let left: number = LIMITS.nativeSteps;
  return (steps) => {
    left -= steps;
    if (left < 0) throw new LimitError(`${subject} takes more than the limit of ${LIMITS.nativeSteps} steps.`);
  };
}
