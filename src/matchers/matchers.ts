import type { Expected } from "../client/operation.ts";
import type { Operation, Run, Step } from "../client/run.ts";
import type { CallPattern, Count } from "../client/types.ts";
import { printWarnings, VerificationError } from "../client/verdict.ts";
import type { Json } from "../core/json.ts";
import { waiting } from "./waiting.ts";

type RequestOf<Subject> = Subject extends Operation<infer Types> ? CallPattern<Types> : unknown;

/** The matchers that edgemock adds to `expect`. They ask the mock, and most wait for calls, so always await them. */
export interface EdgemockMatchers<Subject> {
  /**
   * Expects a call to the operation whose data has the pattern's fields.
   * @example await expect(getQuote).toHaveReceived({ symbol: "ACME" });
   */
  toHaveReceived(pattern?: RequestOf<Subject>, expected?: Expected): Promise<void>;
  /**
   * Expects exactly `times` calls to the operation whose data has the pattern's fields.
   * @example await expect(getQuote).toHaveReceivedTimes(2, { symbol: "ACME" });
   */
  toHaveReceivedTimes(times: number, pattern?: RequestOf<Subject>): Promise<void>;
  /**
   * Expects a call to the operation in which the XPath selects something. With `value`, it must select that value.
   * @example await expect(getQuote).toHaveReceivedXPath("//symbol", "ACME");
   */
  toHaveReceivedXPath(xpath: string, value?: Json, expected?: Expected): Promise<void>;
  /** Expects that the operation received at least one call, and that all of its calls keep the contract. */
  toHaveReceivedValidCalls(options?: Pick<Count, "waitMs">): Promise<void>;
  /**
   * Expects that the run received these calls in this order. Other calls may come between them.
   * @example await expect(run).toHaveReceivedInOrder([getQuote, placeOrder.with({ side: "BUY" })]);
   */
  toHaveReceivedInOrder(steps: Step[], count?: Count): Promise<void>;
  /** Expects that the run has no unmatched or invalid call, no unused rule and no unserved reply. It does not wait. */
  toBeClean(): Promise<void>;
}

interface State {
  isNot?: boolean;
}

/**
 * Runs one of the client's assertions, and turns its outcome into a matcher's result. An incomplete verdict is thrown
 * instead, so that it also fails under `.not`.
 */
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
    // Under `.not` this failure makes the test pass. Nobody then sees the message, so its warnings are printed here.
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
