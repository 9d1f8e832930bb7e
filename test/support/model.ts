import * as fc from "fast-check";
import { expect } from "vitest";
import { SEED } from "./random.ts";

const FRESH = { queue: {}, count: 0, rules: [], journal: [] };

/** What one step does to one run's operation, and what its sender sees. */
function apply(state, { kind, body, number }) {
  const { queue, count, rules, journal } = state;
  if (kind === "queue") return [{ ...state, queue: { ...queue, [Math.max(count, ...Object.keys(queue)) + 1]: body } }];
  if (kind === "set") return [{ ...state, queue: { ...queue, [number]: body }, count: 0 }];
  if (kind === "rule") return [{ ...state, rules: [{ body, left: number }, ...rules] }];
  if (kind === "init") return [{ ...FRESH, rules }];
  if (kind === "delete") return [FRESH];
  const rule = queue[count + 1] ? undefined : rules.find(({ left }) => left > 0);
  const reply = queue[count + 1] ?? rule?.body ?? "default";
  return [
    {
      ...state,
      count: count + 1,
      journal: [...journal, reply],
      rules: rules.map((each) => (each === rule ? { ...each, left: each.left - 1 } : each)),
    },
    reply,
  ];
}

const short = (text) => (text.includes("GetQuoteResponse") ? "default" : text);

async function perform(mock, run, { kind, body, number }) {
  if (kind === "call") return short((await run.soap()).text);
  if (kind === "rule") await run.rule({ times: number, reply: { body } });
  else if (kind === "delete") await mock.must("DELETE", run.api);
  else if (kind === "set") await mock.must("PUT", `${run.quoteOperation}/responses/${number}`, body);
  else await mock.must("POST", `${run.quoteOperation}/${kind === "init" ? "init" : "responses"}`, body);
}

/** The states that some order of these concurrent steps leads to, given what each sender saw. */
function outcomes(state, steps) {
  if (steps.length === 0) return [state];
  return steps.flatMap((step) => {
    const [next, reply] = apply(state, step);
    return reply === step.seen
      ? outcomes(
          next,
          steps.filter((other) => other !== step),
        )
      : [];
  });
}

const step = fc.record({
  run: fc.nat(1),
  kind: fc.constantFrom("call", "call", "call", "queue", "queue", "set", "rule", "init", "delete"),
  number: fc.integer({ min: 1, max: 3 }),
});
const waves = fc.array(fc.array(step, { minLength: 1, maxLength: 6 }), { minLength: 6, maxLength: 10 });

/** Holds a mock to the model: waves of concurrent steps in two runs must act as some order of them does. */
export async function checkModel(mock, numRuns) {
  const property = async (given) => {
    const runs = [mock.run(), mock.run()];
    const possible = [[FRESH], [FRESH]];
    for (const [index, wave] of given.entries()) {
      const steps = wave.map((each, place) => ({ ...each, body: `${index}.${place}` }));
      const done = await Promise.all(
        steps.map(async (each) => ({ ...each, seen: await perform(mock, runs[each.run], each) })),
      );
      for (const [number, run] of runs.entries()) {
        const journal = (await run.calls()).map(({ reply }) => short(reply.body)).join();
        const states = possible[number].flatMap((state) =>
          outcomes(
            state,
            done.filter((each) => each.run === number),
          ),
        );
        possible[number] = [
          ...new Map(
            states.filter((state) => state.journal.join() === journal).map((state) => [JSON.stringify(state), state]),
          ).values(),
        ];
        expect(possible[number], `wave ${index}: ${JSON.stringify(done)}`).not.toEqual([]);
      }
    }
  };
  await fc.assert(fc.asyncProperty(waves, property), { seed: SEED, numRuns, endOnFailure: true });
}
