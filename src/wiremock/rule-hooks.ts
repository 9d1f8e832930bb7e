// How the rules of a WireMock service differ from those of other services.
import type { RuleGroup, RuleHooks } from "../protocols/rule-hooks.ts";
import type { Service } from "../protocols/service.ts";
import { compileRequestPattern } from "./matchers/request-pattern.ts";
import { StubReply } from "./response.ts";
import { stubDistance, unmatchedReply } from "./unmatched.ts";
import { isHiddenVariable } from "./variables.ts";

/**
 * WireMock ranks all stubs by priority, wherever they come from. So the folder's stubs are interleaved with the run's
 * stubs, by priority. At equal priority the run's stub wins, because it is newer.
 */
function order(priorities: number[]): RuleGroup[] {
  const above = (index: number) => priorities[index - 1] ?? Number.POSITIVE_INFINITY;
  const ranked = priorities.flatMap((level, index): RuleGroup[] => [
    { scope: "service", takes: (priority) => priority > level && priority <= above(index) },
    { scope: "run", takes: (priority) => priority === level },
  ]);
  const rest: RuleGroup = { scope: "service", takes: (priority) => priority <= above(priorities.length) };
  return [...ranked, { scope: "all", takes: () => true }, rest];
}

/** `opened` returns the service that the hooks belong to. */
export const stubHooks = (opened: () => Service): RuleHooks => ({
  native: {
    condition(source) {
      const pattern = compileRequestPattern(source);
      return {
        holds: ({ view }) => pattern.holds(view),
        misses: ({ view }) => pattern.misses(view),
        requirement: pattern.requirement,
      };
    },
    reply: (source) => new StubReply(opened(), source),
  },
  order,
  distance: stubDistance,
  unanswered: ({ view }, nearest) => unmatchedReply(opened(), view.call, nearest),
  unmatchedMessage: "No stub matches it.",
  methodCondition: (method) => ({ native: { method } }),
  // `readMappings` adds a condition to each of the folder's stubs: that the run has not removed the stub. The stub's
  // author did not write that condition, so it is dropped here.
  translated: (spec) =>
    spec.meta?.wiremock
      ? { ...spec, when: [spec.when ?? []].flat().filter(({ variable = "" }) => !isHiddenVariable(variable)) }
      : undefined,
});
