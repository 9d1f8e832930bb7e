import { cookieValues } from "../../calls/cookies.ts";
import { basicCredentials } from "../../calls/credentials.ts";
import { InputError, inField } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { ReplySpec } from "../../inputs/rule.ts";
import type { Service } from "../../protocols/service.ts";
import { findOperation } from "../../rules/rule.ts";
import { ALL_RUN, DEFAULT_RUN } from "../../state/address.ts";
import { findService } from "../../state/catalog/services.ts";
import { findBuiltIn } from "../../state/catalog/versions.ts";
import type { Env } from "../../state/env.ts";
import { RunHandle, type RunRule } from "../../state/run/run-handle.ts";
import { withoutNotes } from "../../wm-aop/idata.ts";
import { INVOKE } from "../../wm-aop/invoke-service.ts";
import { authorise } from "../access.ts";
import { prepareRule } from "../api/rules.ts";
import { randomId } from "../api/runs.ts";
import { checkedRunId, type Exchange } from "../exchange.ts";
import { type Advice, type AdviceMeta, ENABLED, metaOf, rulesOfAdvice, SESSION_COOKIE } from "./advice.ts";

export const findInvokeService = (env: Env) => findBuiltIn(env, INVOKE) as Service;

export type AdviceRule = RunRule & { advice: AdviceMeta };

/** The run whose id is the user name in the request's Basic credentials. */
export function runOfUser({ request }: Exchange): string | undefined {
  const username = basicCredentials(request.headers.get("authorization") ?? "")?.username;
  return username ? checkedRunId(username, "the Basic user name") : undefined;
}

export async function adviceRules(run: RunHandle): Promise<AdviceRule[]> {
  const rules: AdviceRule[] = [];
  for await (const rule of await run.rules()) {
    const advice = metaOf(rule.spec);
    if (advice) rules.push({ ...rule, advice });
  }
  return rules;
}

/** The sender of a wm-aop request: their run and session, and the advices that they can see. */
export class AdviceClient {
  readonly run: RunHandle;
  readonly all: RunHandle;
  session: string | undefined;
  /** The id of a session that this request started. The response must set it as a cookie. */
  newSession: string | undefined;

  private constructor(readonly exchange: Exchange) {
    this.run = new RunHandle(exchange.env, exchange.namedRun ?? runOfUser(exchange) ?? DEFAULT_RUN);
    this.all = new RunHandle(exchange.env, ALL_RUN);
    const [sent = ""] = cookieValues(exchange.request.headers.get("cookie"), SESSION_COOKIE);
    this.session = /^[\w-]+/.exec(sent)?.[0];
  }

  static async of(exchange: Exchange): Promise<AdviceClient> {
    const caller = new AdviceClient(exchange);
    await authorise(exchange, caller.run.id);
    return caller;
  }

  /** The caller's own advices and the global ones, oldest first. */
  async visible(run = this.run): Promise<AdviceRule[]> {
    const rules = await Promise.all(
      [...new Set([run.id, ALL_RUN])].map((id) => adviceRules(new RunHandle(run.env, id))),
    );
    return rules.flat().filter(({ advice }) => !advice.session || advice.session === this.session);
  }

  /** Removing a global advice, or another user's advice, needs the right to control the run that holds it. */
  async remove(rules: AdviceRule[]): Promise<void> {
    const runs = [...new Set(rules.map(({ address }) => address.run))];
    for (const id of runs) await authorise(this.exchange, id);
    for (const id of runs)
      await new RunHandle(this.run.env, id).deleteRules(rules.filter(({ address }) => address.run === id));
  }

  async setEnabled(enabled: boolean | null, run = this.run): Promise<void> {
    await run.setVariables({ [ENABLED]: enabled });
  }

  async isEnabled(): Promise<boolean> {
    const { [ENABLED]: enabled } = await this.run.variables();
    return typeof enabled === "boolean" ? enabled : (await this.visible()).length > 0;
  }

  /** Resolves `service:operation` of a mocked service. Any other name is taken as a flow service under `/invoke`. */
  async #target(serviceName: string): Promise<{ service: string; operation: string }> {
    const { env } = this.run;
    const [name = "", ...rest] = serviceName.split(":");
    const mocked = name === INVOKE ? undefined : await findService(env, name);
    if (mocked)
      return {
        service: mocked.name,
        operation: inField("serviceName", () => findOperation(mocked, rest.join(":") || undefined)).id,
      };
    if (findInvokeService(env).operation(serviceName)) return { service: INVOKE, operation: serviceName };
    throw new InputError("This names no service. Use folder.sub:name, or service:operation of a mocked service.", {
      field: "serviceName",
      value: serviceName,
    });
  }

  /** Adds an advice, replacing any advice with the same id. */
  async define(advice: Advice): Promise<void> {
    const { scope = { kind: "user" } } = advice;
    const username = scope.kind === "user" ? scope.username : undefined;
    const run =
      scope.kind === "global"
        ? this.all
        : username
          ? new RunHandle(this.run.env, checkedRunId(username, "username"))
          : this.run;
    await authorise(this.exchange, run.id);
    const target = await this.#target(advice.serviceName);
    if (scope.kind === "session" && !this.session) this.session = this.newSession = randomId(24);
    const session = scope.kind === "session" ? this.session : undefined;
    const remit =
      scope.kind === "global"
        ? "GlobalScope"
        : session
          ? `SessionScope[${session}]`
          : `UserScope[${run.id === DEFAULT_RUN ? "Default" : run.id}]`;

    const owner = scope.kind === "global" ? this.run : run;
    const existing = await this.visible(owner);
    const priority = Math.min(0, ...(await adviceRules(run)).map(({ spec }) => spec.priority ?? 0)) - 1;
    // An operation of an ordinary service takes plain data, without the `#idata` notes on types and order.
    const plain = (reply: ReplySpec) =>
      target.service === INVOKE || reply.data === undefined ? reply : { data: withoutNotes(reply.data as Json) };
    const specs = rulesOfAdvice(advice, { ...target, remit, session, priority }).map((spec) => ({
      ...spec,
      replies: spec.replies?.map(plain),
    }));
    const prepared = await Promise.all(specs.map((spec) => prepareRule(run, spec)));

    const replaced = existing.filter((rule) => rule.advice.id === advice.id);
    for (const { address } of replaced) await authorise(this.exchange, address.run);
    await run.addRules(prepared);
    await this.remove(replaced);
    await this.setEnabled(true, owner);
  }
}
