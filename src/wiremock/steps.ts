import { LimitError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";

/** Counts work against the step limit. */
export type Spend = (steps: number) => void;

/** `subject` starts the sentence that says the limit is passed. */
export function stepCounter(subject: string): Spend {
  let left: number = LIMITS.nativeSteps;
  return (steps) => {
    left -= steps;
    if (left < 0) throw new LimitError(`${subject} takes more than the limit of ${LIMITS.nativeSteps} steps.`);
  };
}
