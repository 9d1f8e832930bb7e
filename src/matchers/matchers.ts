import type { Expected } from "../client/operation.ts";
import type { Operation, Run, Step } from "../client/run.ts";
import type { CallPattern, Count } from "../client/types.ts";
import { printWarnings, VerificationError } from "../client/verdict.ts";
import type { Json } from "../core/json.ts";
import { waiting } from "./waiting.ts";

type RequestOf<Subject> = Subject extends Operation<infer Types> ? CallPattern<Types> : unknown;

/** Each one waits for the calls to arrive, so it must be awaited. */
export interface EdgemockMatchers<Subject> {
  /** A call whose data has these fields. */
  toHaveReceived(pattern?: RequestOf<Subject>, expected?: Expected): Promise<void>;
  toHaveReceivedTimes(times: number, pattern?: RequestOf<Subject>): Promise<void>;
  /** A call in which the XPath selects something; or with a value, that value. */
  toHaveReceivedXPath(xpath: string, value?: Json, expected?: Expected): Promise<void>;
  /** At least one call, and only calls that keep the contract. */
  toHaveReceivedValidCalls(options?: Pick<Count, "waitMs">): Promise<void>;
  /** On a run: these calls in this order, with any others between. */
  toHaveReceivedInOrder(steps: Step[], count?: Count): Promise<void>;
  /** On a run: no unmatched or invalid call, no unused rule and no unserved reply. It does not wait. */
  toBeClean(): Promise<void>;
}

interface State {
  isNot?: boolean;
}

async function outcome({ isNot }: State, subject: unknown, method: string, assert: () => Promise<void>) {
  if (typeof (subject as Record<string, unknown> | undefined)?.[method] !== "function") {
    throw new TypeError(
      `This matcher takes ${["assertOrder", "assertClean"].includes(method) ? "a run" : 'an operation, such as run.service("quotes").operation("GetQuote")'}.`,
    );
  }
  try {
    await assert();
    const message =
      method === "assertClean"
        ? "Expected the run not to be clean, and it is."
        : "Expected no such calls, and the run has them.";
    return { pass: true, message: () => message };
  } catch (error) {
    if (!(error instanceof VerificationError) || error.verdict.incomplete) throw error;
    // Under `.not` this failure is a pass, whose message nobody sees.
    if (isNot) printWarnings(error.verdict);
    return { pass: false, message: () => error.message, ...error.verdict.nearMisses[0]?.diff };
  }
}

function received(this: State, operation: Operation, pattern?: unknown, expected: Expected = {}) {
  return outcome(this, operation, "assertReceived", () => operation.assertReceived(pattern, waiting(this, expected)));
}

export const matchers = {
  toHaveReceived: received,
  toHaveReceivedTimes(this: State, operation: Operation, times: number, pattern?: unknown) {
    return received.call(this, operation, pattern, { times });
  },
  toHaveReceivedXPath(this: State, operation: Operation, xpath: string, equals?: Json, expected: Expected = {}) {
    return received.call(this, operation, undefined, {
      ...expected,
      where: [{ xpath, equals }, ...(expected.where ?? [])],
    });
  },
  toHaveReceivedValidCalls(this: State, operation: Operation, options: Pick<Count, "waitMs"> = {}) {
    return outcome(this, operation, "assertValid", () => operation.assertValid(waiting(this, options)));
  },
  toBeClean(this: State, run: Run) {
    return outcome(this, run, "assertClean", () => run.assertClean());
  },
  toHaveReceivedInOrder(this: State, run: Run, steps: Step[], count: Count = {}) {
    return outcome(this, run, "assertOrder", () => run.assertOrder(steps, waiting(this, count)));
  },
};
