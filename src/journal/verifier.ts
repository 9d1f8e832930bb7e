import { distance } from "fastest-levenshtein";
import { withView } from "../calls/view.ts";
import { InputError } from "../core/errors.ts";
import type { JsonObject } from "../core/json.ts";
import type { Mismatch, Verdict, Verification } from "../inputs/api.ts";
import type { When } from "../inputs/rule.ts";
import { Facts } from "../protocols/facts.ts";
import type { Service } from "../protocols/service.ts";
import type { Matcher } from "../rules/conditions/condition.ts";
import { describeNearMiss, describeProblem, isValid, validateEntry } from "./describe.ts";
import type { RunEntry } from "./entry.ts";
import { secretsOf } from "./secrets/find.ts";
import type { Secrets } from "./secrets/secrets.ts";

/** One kind of call that a verification looks for. */
export interface Expectation {
  service: Service;
  /** Any of the service's, where absent. */
  operation?: string;
  /** The conditions as they were given, and compiled. */
  when?: When;
  matcher?: Matcher;
  valid?: boolean;
}

interface NearMiss {
  entry: RunEntry;
  service: Service;
  mismatches: Mismatch[];
  distance: number;
  /** Found while a large call still had its bodies. */
  secrets?: Secrets;
}

const MOST_NEAR_MISSES = 3;
/** Calls this large are explained without their bodies. */
const LARGEST_SHOWN_BYTES = 256 * 1024;

const nameOf = ({ service, operation }: Expectation) =>
  operation === undefined ? service.name : `${service.name} ${operation}`;

/** Each failed condition counts 1, less up to a half for how nearly it held. A wrong operation counts more. */
function distanceOf(mismatches: Mismatch[]): number {
  return mismatches.reduce((sum, { condition, expected, actual }) => {
    const [wanted = "", given = ""] = [expected, actual].map((value) => JSON.stringify(value));
    const unlike = distance(wanted, given) / Math.max(wanted.length, given.length);
    return sum + (condition === "operation" && actual !== null ? 100 : 0.5 + unlike / 2);
  }, 0);
}

/** Holds calls, oldest first, against one expectation, or against several that must be met in order. */
export class Verifier {
  /** Matching calls; or for an order, how many times it was completed. */
  count = 0;
  #step = 0;
  #nearest: NearMiss[] = [];
  readonly min: number;
  readonly max: number;

  constructor(
    readonly steps: Expectation[],
    { times, atLeast, atMost }: Verification,
    readonly variables: JsonObject,
  ) {
    this.min = times ?? atLeast ?? (atMost === undefined ? 1 : 0);
    this.max = times ?? atMost ?? Number.POSITIVE_INFINITY;
  }

  /** What the next call is held against. */
  get step(): Expectation {
    return this.steps[this.#step] as Expectation;
  }

  /** Whether waiting could add nothing. Where no call at all would pass, it can only be meant to prove that none comes. */
  get isSettled(): boolean {
    const { count, min, max } = this;
    return count > max || (count >= min && (min > 0 || max === Number.POSITIVE_INFINITY));
  }

  /** How many more calls must meet `step` before anything can change, while it is not settled. */
  get callsToGo(): number {
    return this.steps.length > 1 ? 1 : (this.min || this.max + 1) - this.count;
  }

  #mismatches(entry: RunEntry, { service, operation, matcher, valid }: Expectation): Mismatch[] {
    if (entry.operation === null || (operation !== undefined && entry.operation !== operation)) {
      return [
        { condition: "operation", expected: operation ?? "any", actual: entry.operation, difference: entry.hint },
      ];
    }
    return withView(entry.call, (view) => {
      const facts = new Facts(service, service.operation(entry.operation ?? ""), view);
      facts.variables = this.variables;
      let mismatches: Mismatch[];
      try {
        mismatches = matcher?.mismatches(facts) ?? [];
      } catch (error) {
        // A call that cannot be examined must not pass for one that does not match.
        throw error instanceof InputError
          ? new InputError(`The call ${entry.id} cannot be checked. ${error.message}`, error.details)
          : error;
      }
      const validation = valid === undefined ? undefined : validateEntry(entry, service, view);
      if (!validation || isValid(validation) === valid) return mismatches;
      const difference = validation.problems.map(describeProblem).join(" ") || validation.unchecked;
      return [...mismatches, { condition: "valid", expected: valid ?? null, actual: isValid(validation), difference }];
    });
  }

  add(entry: RunEntry): void {
    const { step } = this;
    if (entry.service !== step.service.name) return;
    const mismatches = this.#mismatches(entry, step);
    if (mismatches.length === 0) {
      this.#step = (this.#step + 1) % this.steps.length;
      if (this.#step === 0) this.count++;
      if (this.steps.length > 1) this.#nearest = [];
      return;
    }
    const isLarge = entry.call.body.length + (entry.answer?.reply.body.length ?? 0) > LARGEST_SHOWN_BYTES;
    const kept = isLarge ? { ...entry, answer: undefined, call: { ...entry.call, body: new Uint8Array() } } : entry;
    this.#nearest = [
      {
        entry: kept,
        service: step.service,
        mismatches,
        distance: distanceOf(mismatches),
        secrets: isLarge ? secretsOf(entry, step.service) : undefined,
      },
      ...this.#nearest,
    ]
      .sort((a, b) => a.distance - b.distance)
      .slice(0, MOST_NEAR_MISSES);
  }

  /** `dropped` is how many calls, that might have matched, the journal no longer holds. */
  verdict(dropped: number): Verdict {
    const { count, min, max, steps } = this;
    const isCertain = count > max || count + dropped < min || (count >= min && count + dropped <= max);
    const ok = isCertain && count >= min && count <= max;
    const wanted =
      min === max
        ? `exactly ${min}`
        : max === Number.POSITIVE_INFINITY
          ? `at least ${min}`
          : min === 0
            ? `at most ${max}`
            : `${min} to ${max}`;
    const stuck = count < min ? ` No call met step ${this.#step + 1}, ${nameOf(this.step)}, in its turn.` : "";
    const message =
      steps.length > 1
        ? `Expected the order ${steps.map(nameOf).join(", ")} ${wanted} time(s), and found it ${count}.${stuck}`
        : `Expected ${wanted} matching call(s) to ${nameOf(steps[0] as Expectation)}, and found ${count}.`;
    return {
      ok,
      count,
      message: isCertain
        ? message
        : `${message} The verification is incomplete: the journal has dropped ${dropped} calls.`,
      incomplete: isCertain ? undefined : true,
      nearMisses:
        ok || count > max
          ? []
          : this.#nearest.map(({ entry, service, mismatches, secrets }) =>
              describeNearMiss(entry, service, mismatches, secrets),
            ),
    };
  }
}
