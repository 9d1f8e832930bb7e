import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import type { ReplySpec } from "../../inputs/rule.ts";
import { seededRandom } from "../../rules/random.ts";
import { mergePipelines } from "../../wm-aop/idata.ts";
import { type Branch, returning } from "./advice.ts";

// In a scenario, every `<then>` of a `<when>` runs on each call, and each picks from its own list of outcomes. A rule
// has only one list of replies, so the lists are combined into one reply for each call, until the pattern repeats. For
// example, sequences of two and of three outcomes give six replies.

export interface Then {
  outcomes: ReplySpec[];
  isRandom: boolean;
}

const MOST_TURNS = 1000;

const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));
const upTo = (count: number) => Array.from({ length: count }, (_item, index) => index);
const shuffled = (count: number, seed: number) =>
  upTo(count).sort((a, b) => seededRandom(seed, a) - seededRandom(seed, b));

/** Combines one call's outcomes. The last exception wins. Without an exception, the returned pipelines are merged. */
const together = (outcomes: ReplySpec[]): ReplySpec =>
  outcomes.findLast(({ fault }) => fault) ??
  returning(outcomes.map(({ data }) => data as JsonObject).reduce(mergePipelines));

/**
 * Picks one outcome of each `<then>`. `turn` indexes the sequential lists, and `draw` is the number of one combination
 * of the random lists.
 */
function pick(thens: Then[], turn: number, draw: number): ReplySpec[] {
  let rest = draw;
  return thens.flatMap(({ outcomes, isRandom }) => {
    const outcome = outcomes[(isRandom ? rest : turn) % outcomes.length];
    if (isRandom) rest = Math.floor(rest / outcomes.length);
    return outcome ?? [];
  });
}

export function repliesOfThens(all: Then[]): Pick<Branch, "replies" | "order"> {
  const thens = all.filter(({ outcomes }) => outcomes.length > 0);
  if (thens.length === 0) return { replies: [] };
  let [period, draws] = [1, 1];
  for (const { outcomes, isRandom } of thens) {
    if (isRandom) draws *= outcomes.length;
    else period *= outcomes.length / greatestDivisor(period, outcomes.length);
    if (thens.length > 1 && period * draws > MOST_TURNS) {
      throw new InputError(
        `The <then>s that run together make more than ${MOST_TURNS} combinations of returns. Use fewer returns.`,
      );
    }
  }
  // If there is a sequential list too, the rule must give its replies in order. The random choices are then shuffled in
  // advance.
  const drawsByTurn = upTo(period).map((turn) => (period === 1 ? upTo(draws) : shuffled(draws, turn)));
  const replies = upTo(draws).flatMap((round) =>
    drawsByTurn.map((order, turn) => together(pick(thens, turn, order[round] ?? 0))),
  );
  return { replies, order: period === 1 && thens.some(({ isRandom }) => isRandom) ? "random" : "cycle" };
}
