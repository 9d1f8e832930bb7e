import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import type { ReplySpec } from "../../inputs/rule.ts";
import { seededRandom } from "../../rules/random.ts";
import { mergePipelines } from "../../wm-aop/idata.ts";
import { type Branch, returning } from "./advice.ts";

// Every `then` of a `when` runs on each call, and each picks from its own list of outcomes. A rule has only one list,
// so the lists are multiplied out: one reply for each turn, until the turns repeat.

export interface Then {
  outcomes: ReplySpec[];
  isRandom: boolean;
}

const MOST_TURNS = 1000;

const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));
const upTo = (count: number) => Array.from({ length: count }, (_item, index) => index);
const shuffled = (count: number, seed: number) =>
  upTo(count).sort((a, b) => seededRandom(seed, a) - seededRandom(seed, b));

/** The last exception if there is one, else the returns on top of one another. */
const together = (outcomes: ReplySpec[]): ReplySpec =>
  outcomes.findLast(({ fault }) => fault) ??
  returning(outcomes.map(({ data }) => data as JsonObject).reduce(mergePipelines));

/** One outcome of each `then`. `draw` numbers a combination of the random ones. */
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
  // Beside a sequence, the draws are shuffled beforehand, since the rule must keep to the order of its replies.
  const drawsByTurn = upTo(period).map((turn) => (period === 1 ? upTo(draws) : shuffled(draws, turn)));
  const replies = upTo(draws).flatMap((round) =>
    drawsByTurn.map((order, turn) => together(pick(thens, turn, order[round] ?? 0))),
  );
  return { replies, order: period === 1 && thens.some(({ isRandom }) => isRandom) ? "random" : "cycle" };
}
