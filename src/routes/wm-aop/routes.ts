import { withView } from "../../calls/view.ts";
import { InputError, inField } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import type { JsonObject } from "../../core/json.ts";
import type { ReplySpec } from "../../inputs/rule.ts";
import { Expression } from "../../rules/conditions/jexl.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { listRuns } from "../../state/catalog/run-list.ts";
import { RunHandle } from "../../state/run/run-handle.ts";
import { pipelineReply, readPipelineBody } from "../../wm-aop/invoke-service.ts";
import { parseMessage } from "../../xml/document.ts";
import { authorise } from "../access.ts";
import type { Exchange, Route } from "../exchange.ts";
import { newCall, restOfPath, serveCall } from "../mock/endpoint.ts";
import { toResponse } from "../respond.ts";
import { calledBy, conditionOf, exception, oneOf, returning, SESSION_COOKIE, stageOf } from "./advice.ts";
import { AdviceClient, type AdviceRule, adviceRules, findInvokeService, runOfUser } from "./caller.ts";
import { readScenario } from "./scenario.ts";
import { requireWholeCount } from "./uncounted.ts";

type Action = (caller: AdviceClient, id: string, query: URLSearchParams) => Promise<JsonObject | undefined>;

const hitsOf = (rules: AdviceRule[]) => rules.reduce((sum, { hits }) => sum + hits, 0);

function defining(
  repliesOf: (exchange: Exchange, query: URLSearchParams) => ReplySpec[] | Promise<ReplySpec[]>,
): Action {
  return async (caller, id, query) => {
    const gate = conditionOf(query.get("condition"));
    for (const { expression = "" } of gate) inField("condition", () => new Expression(expression));
    const kind = oneOf("scope", query.get("scope") || "user", ["user", "session", "global"]);
    await caller.define({
      id,
      serviceName: query.get("serviceName") ?? "",
      stage: stageOf("interceptPoint", query.get("interceptPoint")),
      scope: kind === "user" ? { kind, username: query.get("username") ?? undefined } : { kind },
      gate: [...gate, ...calledBy(query.get("calledBy"))],
      branches: [{ when: [], replies: await repliesOf(caller.exchange, query), counters: [] }],
    });
    return { adviceId: id };
  };
}

const defineFixedResponse = defining(async (exchange) => {
  const body = await exchange.bytes();
  if (body.length === 0) throw new InputError("A fixed response needs IData XML as the body.");
  return [returning(withView({ ...newCall(exchange, ""), body }, readPipelineBody))];
});

const defineScenario: Action = async (caller, id) => {
  const advice = readScenario(parseMessage(await caller.exchange.bytes()), id);
  await caller.define(advice);
  return { adviceId: advice.id };
};

function describeAdvice(rules: AdviceRule[], isEnabled: boolean): JsonObject {
  const [{ advice, spec }] = rules as [AdviceRule];
  const { id, serviceName, remit } = advice;
  const replies = rules.flatMap((rule) => rule.spec.replies ?? []);
  const responses = replies.flatMap(({ data }) => (data === undefined || JSON.stringify(data) === "{}" ? [] : [data]));
  const thrown = replies.find(({ fault }) => fault)?.fault?.message;
  const expression = [spec.when ?? []].flat()[0]?.expression;
  const kind =
    rules.length > 1 ? "Scenario" : thrown ? "Exception" : responses.length > 0 ? "CannedResponse" : "Assertion";
  return {
    adviceId: id,
    remit,
    pointcut: {
      flowPositionMatcher: { id: serviceName, type: "FlowPositionMatcher", serviceName },
      interceptPoint: (spec.stage === "reply" ? "invoke" : (spec.stage ?? "")).toUpperCase(),
      pipelineMatcher: {
        id: serviceName,
        ...(expression ? { type: "JexlMatcher", expression } : { type: "AlwaysTrueMatcher" }),
      },
    },
    interceptor: {
      ...Object.fromEntries(responses.map((response, index) => [`response${index}`, response])),
      ...(thrown && { exception: thrown }),
      invokeCount: hitsOf(rules),
      name: `${kind}:`,
      type: `${kind}Interceptor`,
      responseSequence: spec.order === "random" ? "RANDOM" : "SEQUENTIAL",
    },
    state: isEnabled ? "ENABLED" : "DISABLED",
  };
}

const readAdvices: Action = async (caller, id) => {
  const isEnabled = await caller.isEnabled();
  const advices = groupBy(
    (await caller.visible()).filter(({ advice }) => !id || advice.id === id),
    ({ advice }) => advice.id,
  );
  const advice = Object.fromEntries(
    [...advices].map(([adviceId, rules]) => [adviceId, describeAdvice(rules, isEnabled)]),
  );
  return { ...(id && { id, $resourceID: id }), advice };
};

const countByPrefix: Action = async (caller, id) => {
  const counted = (await caller.visible()).flatMap((rule) => {
    const counters = rule.advice.counters.filter((name) => name.startsWith(id));
    // A scenario's id and one of its counters may both have the prefix. Then only the counter is used, so that a call
    // is not counted twice.
    return counters.length > 0 ? counters.map(() => rule) : rule.advice.id.startsWith(id) ? [rule] : [];
  });
  await requireWholeCount(caller.run, counted);
  return { adviceId: id, invokeCount: hitsOf(counted) };
};

const remove: Action = async (caller, id) => {
  await caller.remove((await caller.visible()).filter(({ advice }) => advice.id === id));
  return undefined;
};

const reset: Action = async (caller, _id, query) => {
  const scope = query.get("scope")
    ? oneOf("scope", query.get("scope"), ["all", "session", "user", "global"])
    : undefined;
  if (scope === "all") {
    await authorise(caller.exchange);
    const { env } = caller.run;
    for await (const { id } of listRuns(env)) {
      const run = new RunHandle(env, id);
      const rules = await adviceRules(run);
      await caller.remove(rules);
      if (rules.length > 0 || id === caller.run.id) await caller.setEnabled(null, run);
    }
    return undefined;
  }
  const kindOf = ({ advice }: AdviceRule) =>
    advice.session ? "session" : advice.remit === "GlobalScope" ? "global" : "user";
  await caller.remove(
    (await caller.visible()).filter((rule) => (scope ? kindOf(rule) === scope : kindOf(rule) !== "global")),
  );
  return undefined;
};

const state: Action = async (caller, _id, query) => {
  if (query.has("enabled") || caller.exchange.method === "POST") {
    await caller.setEnabled(oneOf("enabled", query.get("enabled"), ["true", "false"]) === "true");
  }
  return { enabled: String(await caller.isEnabled()) };
};

const ACTIONS: [Route[0], string, Action][] = [
  ["post", "/define/fixedResponse/:id", defineFixedResponse],
  [
    "post",
    "/define/exception/:id",
    defining((_exchange, query) => [
      exception("exception", query.get("exception") ?? "", query.get("serviceName") ?? "", query.get("message")),
    ]),
  ],
  ["post", "/define/assertion/:id", defining(() => [])],
  ["post", "/define/scenario/:id?", defineScenario],
  ["get", "/define/assertion/:id", countByPrefix],
  ...["advice", "fixedResponse", "exception", "scenario"].map((kind): [Route[0], string, Action] => [
    "get",
    `/define/${kind}/:id?`,
    readAdvices,
  ]),
  ...["advice", "fixedResponse", "exception", "assertion", "scenario"].map((kind): [Route[0], string, Action] => [
    "delete",
    `/define/${kind}/:id?`,
    remove,
  ]),
  ["get", "/reset", reset],
  ["post", "/reset", reset],
  ["get", "/state", state],
  ["post", "/state", state],
  ["get", "/verify", async () => ({ status: "Mocking framework operational" })],
];

async function respond(exchange: Exchange, action: Action): Promise<Response> {
  const caller = await AdviceClient.of(exchange);
  const values = (await action(caller, exchange.param("id"), exchange.searchParams)) ?? {};
  const response = toResponse(
    pipelineReply(200, values, { headers: { accept: exchange.request.headers.get("accept") ?? "" } }),
  );
  if (caller.newSession) response.headers.set("Set-Cookie", `${SESSION_COOKIE}=${caller.newSession}; Path=/; HttpOnly`);
  return response;
}

const callFlow = (exchange: Exchange, resource: string) =>
  serveCall(exchange, findInvokeService(exchange.env), resource, { fallbackRun: () => runOfUser(exchange) });

async function invoke(exchange: Exchange): Promise<Response | undefined> {
  // A service that has this path among its `paths` takes precedence.
  if ((await currentCatalog(exchange.env)).atPath(exchange.path)) return undefined;
  return callFlow(exchange, restOfPath(exchange, 1));
}

/** The same call as `/invoke/folder.sub/name`, by the name `folder.sub:name`. */
const invokeByName = (exchange: Exchange) => callFlow(exchange, restOfPath(exchange, 6).replace(/:|%3A/i, "/"));

export const wmAopRoutes: Route[] = [
  ...ACTIONS.map(
    ([method, path, action]): Route => [method, `/rest/org/wmaop${path}`, (exchange) => respond(exchange, action)],
  ),
  ["all", "/rest/org/wmaop/util/flow/invokeService/*", invokeByName],
  ["all", "/invoke/*", invoke],
];
