import { distance } from "fastest-levenshtein";
import { describeProblem } from "../contracts/problem.ts";
import { InputError } from "../core/errors.ts";
import type { JsonObject } from "../core/json.ts";
import type { Unchecked, Verdict, Verification } from "../inputs/api.ts";
import type { When } from "../inputs/rule.ts";
import type { Facts } from "../protocols/facts.ts";
import { type Miss, partRequirementOf } from "../protocols/miss.ts";
import type { Service } from "../protocols/service.ts";
import type { Matcher } from "../rules/conditions/condition.ts";
import { shown } from "../rules/conditions/shown.ts";
import { failuresOf } from "../rules/conditions/three-valued.ts";
import { describeNearMiss, isValid, validateEntry } from "./describe.ts";
import { NO_SERVICE, type RunEntry } from "./entry.ts";
import { examine, mayBeFor, reasonOf, whyUnread } from "./examine.ts";
import { secretsOf } from "./secrets/find.ts";
import type { Secrets } from "./secrets/secrets.ts";

/** One kind of call that a verification looks for. */
export interface Expectation {
  service: Service;
  /** If absent, a call to any operation of the service counts. */
  operation?: string;
  /** `when` has the conditions as the user gave them, and `matcher` is their compiled form. */
  when?: When;
  matcher?: Matcher;
  valid?: boolean;
}

interface NearMiss {
  entry: RunEntry;
  service: Service;
  misses: Miss[];
  distance: number;
  /** Set for a large call, whose secrets are found before its bodies are dropped. */
  secrets?: Secrets;
}

const MOST_UNCHECKED = 3;
const MOST_NEAR_MISSES = 3;
/** A near miss whose request and reply are together larger than this is shown without their bodies. */
const LARGEST_SHOWN_BYTES = 256 * 1024;

const nameOf = ({ service, operation }: Expectation) =>
  operation === undefined ? service.name : `${service.name} ${operation}`;

/**
 * Ranks a near miss: lower is nearer. Each failed condition adds from 0.5 to 1, depending on how different the expected
 * and actual values are. A call to another operation adds 100.
 */
function distanceOf(misses: Miss[]): number {
  return misses.reduce((sum, miss) => {
    const [wanted = "", given = ""] = [miss.expected, miss.actual].map((value) => JSON.stringify(shown(value)));
    const unlike = distance(wanted, given) / Math.max(wanted.length, given.length);
    return sum + (partRequirementOf(miss)?.part === "operation" && miss.actual !== null ? 100 : 0.5 + unlike / 2);
  }, 0);
}

function validMisses(entry: RunEntry, { service, view }: Facts, valid: boolean): Miss[] {
  const validation = validateEntry(entry, service, view);
  const actual = isValid(validation);
  if (actual === null && validation.isTooLarge) throw new InputError(validation.unchecked ?? "");
  const says = validation.problems.map(describeProblem).join(" ") || validation.unchecked;
  return actual === valid
    ? []
    : [{ requirement: { part: "valid" }, expected: valid, actual, difference: says ? { says } : undefined }];
}

/**
 * Checks calls, oldest first, against one expectation or against several that must be met in order.
 * Some calls cannot be checked, so the verifier keeps two counts. One assumes that none of those calls matched, and the
 * other that all did. The true count lies between the two.
 */
export class Verifier {
  /** The number of matching calls. With `inOrder`, the number of times that the whole sequence was completed. */
  count = 0;
  #step = 0;
  /** How many steps have been met, over all repeats of the sequence, if every call that cannot be checked matches. */
  #possibleSteps = 0;
  #uncheckedCalls = 0;
  readonly #unchecked: Unchecked[] = [];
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

  /** The expectation that the next call is checked against. */
  get step(): Expectation {
    return this.steps[this.#step] as Expectation;
  }

  /**
   * Whether a verification with `waitMs` can stop waiting. An upper limit that zero calls would satisfy, such as
   * `times: 0`, is meant to prove that no more calls come. It therefore settles only when the limit is exceeded.
   */
  get isSettled(): boolean {
    const { count, min, max } = this;
    return count > max || (count >= min && (min > 0 || max === Number.POSITIVE_INFINITY));
  }

  /** While the verifier is not settled: how many more calls must match `step` before the outcome can change. */
  get callsToGo(): number {
    return this.steps.length > 1 ? 1 : (this.min || this.max + 1) - this.count;
  }

  /**
   * Returns the call's misses, which are empty if it matches, or an error if it cannot be checked. Returns undefined
   * for a call to another service.
   */
  #misses(entry: RunEntry, { service, operation, matcher, valid }: Expectation) {
    if (entry.service !== service.name && entry.service !== NO_SERVICE) return undefined;
    const unread = whyUnread(entry, service);
    const isElsewhere = unread
      ? !mayBeFor(entry, service, operation)
      : entry.operation === null || (operation !== undefined && entry.operation !== operation);
    if (isElsewhere) {
      const difference = entry.hint ? { says: entry.hint } : undefined;
      return [
        { requirement: { part: "operation" }, expected: operation ?? "any", actual: entry.operation, difference },
      ];
    }
    const checks = [
      (facts: Facts) => matcher?.misses(facts) ?? [],
      (facts: Facts) => (valid === undefined || unread ? [] : validMisses(entry, facts, valid)),
    ];
    const found = examine(entry, service, this.variables, (facts) => failuresOf(checks, (check) => check(facts)));
    return unread && Array.isArray(found) && found.length === 0 ? unread : found;
  }

  add(entry: RunEntry): void {
    const { step, steps } = this;
    const found = this.#misses(entry, step);
    const possibleStep = steps[this.#possibleSteps % steps.length] as Expectation;
    const possible = possibleStep === step ? found : this.#misses(entry, possibleStep);
    if (possible instanceof InputError || possible?.length === 0) this.#possibleSteps++;
    const unchecked = [found, possible].find((each) => each instanceof InputError);
    if (unchecked && this.#uncheckedCalls++ < MOST_UNCHECKED)
      this.#unchecked.push({ id: entry.id, reason: reasonOf(unchecked) });
    if (!Array.isArray(found)) return;
    if (found.length > 0) {
      this.#keepIfNear(entry, found);
      return;
    }
    this.#step = (this.#step + 1) % steps.length;
    if (this.#step === 0) this.count++;
    if (steps.length > 1) this.#nearest = [];
  }

  /** Considers a call that went to another operation, or to none, as a near miss. The counts do not change. */
  addStray(entry: RunEntry): void {
    const found = this.#misses(entry, this.step);
    if (Array.isArray(found) && found.length > 0) this.#keepIfNear(entry, found);
  }

  #keepIfNear(entry: RunEntry, misses: Miss[]): void {
    const { step } = this;
    const isLarge = entry.call.body.length + (entry.answer?.reply.body.length ?? 0) > LARGEST_SHOWN_BYTES;
    const kept = isLarge ? { ...entry, answer: undefined, call: { ...entry.call, body: new Uint8Array() } } : entry;
    this.#nearest = [
      {
        entry: kept,
        service: step.service,
        misses,
        distance: distanceOf(misses),
        secrets: isLarge ? secretsOf(entry, step.service) : undefined,
      },
      ...this.#nearest,
    ]
      .sort((a, b) => a.distance - b.distance)
      .slice(0, MOST_NEAR_MISSES);
  }

  /** `dropped` is the number of calls that the journal has discarded, any of which might have matched. */
  verdict(dropped: number): Verdict {
    const { count, min, max, steps } = this;
    const doubtful = steps.length > 1 ? Math.floor(this.#possibleSteps / steps.length) - count : this.#uncheckedCalls;
    const most = count + doubtful + dropped;
    const isCertain = count > max || most < min || (count >= min && most <= max);
    const unnamed = this.#uncheckedCalls - this.#unchecked.length;
    const causes = [
      ...(dropped > 0 ? [`the journal has dropped ${dropped} calls.`] : []),
      ...this.#unchecked.map(({ id, reason }) => `the call ${id} cannot be checked. ${reason}`),
      ...(unnamed > 0 ? [`${unnamed} more call(s) cannot be checked.`] : []),
    ];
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
      message: isCertain ? message : `${message} The verification is incomplete: ${causes.join(" Also, ")}`,
      incomplete: isCertain ? undefined : true,
      nearMisses:
        ok || count > max
          ? []
          : this.#nearest.map(({ entry, service, misses, secrets }) =>
              describeNearMiss(entry, service, misses, secrets),
            ),
    };
  }
}
