import { didYouMean, InputError, inField } from "../../core/errors.ts";
import type { Condition, ReplySpec } from "../../inputs/rule.ts";
import { compileWhen } from "../../rules/conditions/condition.ts";
import { readIData } from "../../wm-aop/idata.ts";
import { parseMessage } from "../../xml/document.ts";
import { attribute, childElements, textOf, type XmlElement } from "../../xml/tree.ts";
import {
  type Advice,
  type AdviceScope,
  type Branch,
  conditionOf,
  exception,
  oneOf,
  returning,
  stageOf,
} from "./advice.ts";
import { repliesOfThens } from "./thens.ts";

function childrenOf(node: XmlElement, allowed: string[]): XmlElement[] {
  const unexpected = childElements(node).find(({ name }) => !allowed.includes(name));
  if (!unexpected) return childElements(node);
  throw new InputError(`<${node.name}> cannot hold <${unexpected.name}>.${didYouMean(unexpected.name, allowed)}`);
}

function required(parent: XmlElement, name: string): XmlElement {
  const [child] = childElements(parent, name);
  if (child) return child;
  throw new InputError(`<${parent.name}> needs a <${name}>.`);
}

function readCondition(node: XmlElement | undefined): Condition[] {
  const when = conditionOf(node && attribute(node, "condition"));
  for (const condition of when) compileWhen(condition);
  return when;
}

function readScope(node: XmlElement): AdviceScope {
  const [child] = childrenOf(node, ["global", "session", "user"]);
  const kind = oneOf("scope", child?.name ?? textOf(node), ["global", "session", "user"]);
  return kind === "user" ? { kind, username: attribute(child ?? node, "username") } : { kind };
}

function readOutcome(node: XmlElement, serviceName: string): ReplySpec {
  if (node.name === "return") {
    const [inline] = childElements(node);
    return inField("return", () => returning(readIData(inline ?? parseMessage(textOf(node)))));
  }
  const thrown = textOf(node).trim() || attribute(node, "exception") || "java.lang.Exception";
  return exception("throw", thrown, serviceName, attribute(node, "message"));
}

/**
 * Reads `<when>` elements that apply together as one branch. A `<pipelineCapture>` needs no action, because the journal
 * keeps every call.
 */
function readBranch(whens: XmlElement[], when: Condition[], serviceName: string): Branch {
  const thens = whens
    .flatMap((node) => childElements(node))
    .map((then) => {
      const actions = childrenOf(then, ["return", "throw", "assert", "pipelineCapture"]);
      if (actions.length === 0)
        throw new InputError("<then> needs a <return>, <throw>, <assert> or <pipelineCapture>.");
      const dispatch = oneOf("dispatch", attribute(then, "dispatch") ?? "sequential", ["sequential", "random"]);
      const counters = childElements(then, "assert").map((node) => attribute(node, "id") ?? "");
      if (counters.includes("")) throw new InputError("<assert> needs an id.");
      const outcomes = actions
        .filter(({ name }) => name === "return" || name === "throw")
        .map((node) => readOutcome(node, serviceName));
      return { isRandom: dispatch === "random", counters, outcomes };
    });
  return { when, ...repliesOfThens(thens), counters: thens.flatMap(({ counters }) => counters) };
}

/** Reads a scenario. Each branch negates the conditions of the earlier ones, so only the first true branch applies. */
export function readScenario(root: XmlElement, idInPath: string): Advice {
  if (root.name !== "scenario") throw new InputError(`A scenario starts with <scenario>, not <${root.name}>.`);
  childrenOf(root, ["scope", "given", "when", "description"]);
  const id = idInPath || attribute(root, "id");
  if (!id) throw new InputError("<scenario> needs an id, or one in the URL.");
  const given = required(root, "given");
  childrenOf(given, ["service", "when"]);
  const service = required(given, "service");
  required(root, "when");

  const serviceName = textOf(service).trim();
  // wm-aop ignores a `<when>` that has no `<then>`.
  const whens = childElements(root, "when")
    .map((node) => ({ node, when: readCondition(node) }))
    .filter(({ node }) => childrenOf(node, ["then"]).length > 0);
  const conditional = whens.filter(({ when }) => when.length > 0);
  const noneOfFirst = (count: number) =>
    conditional.slice(0, count).flatMap(({ when }) => when.map((condition) => ({ not: condition })));
  const otherwise = whens.filter(({ when }) => when.length === 0).map(({ node }) => node);
  return {
    id,
    serviceName,
    stage: stageOf("intercepted", attribute(service, "intercepted") ?? "invoke"),
    scope: childElements(root, "scope").map(readScope)[0],
    gate: readCondition(childElements(given, "when")[0]),
    branches: [
      ...conditional.map(({ node, when }, index) => readBranch([node], [...when, ...noneOfFirst(index)], serviceName)),
      // Even if no `<when>` applies, the scenario counts the call. At the intercept point `invoke` it also replaces the
      // service.
      readBranch(otherwise, noneOfFirst(conditional.length), serviceName),
    ],
  };
}
