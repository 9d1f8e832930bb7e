import type { Call } from "../../calls/call.ts";
import type { HttpReply } from "../../calls/reply.ts";
import { withView } from "../../calls/view.ts";
import type { Webhook } from "../../calls/webhook.ts";
import { readRuleAsTyped } from "../../compiler/as-typed.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import type { Preview } from "../../inputs/outline.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import { describeBody, headerRecord } from "../../journal/describe.ts";
import { secretsOf } from "../../journal/secrets/find.ts";
import { describeMisses } from "../../journal/wording.ts";
import { Facts } from "../../protocols/facts.ts";
import type { Service } from "../../protocols/service.ts";
import { onlyChangesCall } from "../../rules/apply-reply.ts";
import { attempt } from "../../rules/conditions/three-valued.ts";
import { factsAfter, UNDECIDED, withVariables, withVariablesOf } from "../../rules/decision.ts";
import { CompiledRule } from "../../rules/rule.ts";
import { completed, sealed } from "../../state/outgoing/webhooks.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { linksOf } from "../lookup.ts";
import { requireEntry } from "./calls.ts";
import { warningsOf } from "./rules.ts";
import { checkRuleWebhooks } from "./webhooks.ts";

interface Target {
  run: RunHandle;
  service: Service;
  operation: ServiceOperation;
}

/** Builds a sample call without the WS-Security password, which a template could otherwise echo into the preview. */
function sampleCall({ service, operation }: Target, base: string): Call {
  const withoutToken = (body: string) => body.replace(/(<\w+:Password\b[^>]*>)[^<]*/, "$1");
  const { method, resource, headers, body } = service.description.sampleRequest(operation);
  const call = {
    method,
    url: linksOf(base, service).endpoint + resource,
    resource: resource.replace(/\?.*/s, ""),
    headers: Object.fromEntries(new Headers(headers)),
    body: toUtf8(service.settings.usernameToken ? withoutToken(body) : body),
  };
  withView(call, (view) => service.protocol.route(view));
  return call;
}

function shown({ headers: list, body }: Pick<HttpReply, "headers" | "body">) {
  const headers = headerRecord(list);
  return { headers, ...describeBody(body, headers["content-type"]) };
}

/** Builds the rule's reply to a call, even if its conditions fail. An `after` rule is applied to the default reply. */
function tryRule({ run, service, operation }: Target, spec: RuleSpec, call: Call, variables: JsonObject) {
  const rule = CompiledRule.of("preview", spec, service, operation);
  return withView(call, (view) => {
    const before = new Facts(service, operation, view, { variables, run: run.id });
    const mismatches = describeMisses(rule.matcher.misses(before), secretsOf({ stamp: 0, call }, service));
    const builder = rule.replyFor(0)?.builder;
    if (!builder || onlyChangesCall(rule.stage, builder)) return { mismatches, webhooks: [] };
    const facts = factsAfter(before, withVariablesOf(builder, before, UNDECIDED));
    const previous = rule.stage === "after" ? service.replies.defaultReply(operation, facts.caller) : undefined;
    const reply = builder.build(facts, previous);
    return { mismatches, reply, webhooks: builder.webhooks(facts, reply) ?? [] };
  });
}

async function shownWebhook({ env, id }: RunHandle, webhook: Webhook): Promise<Preview["webhooks"][number]> {
  const sent = webhook.error ? webhook : sealed(env, await completed(env, webhook), id, 0);
  return { url: sent.url, method: sent.method ?? "POST", error: sent.error, ...shown(sent) };
}

/** Validates a rule in the same way as adding it, and shows its reply and webhooks. Nothing is stored or sent. */
export async function preview(
  target: Target,
  text: string,
  callId: string | undefined,
  base: string,
): Promise<Preview> {
  const { run, service, operation } = target;
  const rule = { ...readRuleAsTyped(text, service, operation), service: service.name };
  await checkRuleWebhooks(run.env, service, operation, rule);
  const warnings = await warningsOf(run, [rule], false);
  const call = callId === undefined ? sampleCall(target, base) : (await requireEntry(run, callId)).call;
  const variables = withVariables(service.settings.variables ?? {}, await run.variables());
  const tried = attempt(() => tryRule(target, rule, call, variables));
  // This is only a warning: the rule is valid, and may work for the calls that it is meant for.
  if (tried instanceof InputError)
    return {
      rule,
      mismatches: [],
      webhooks: [],
      warnings: [...(warnings ?? []), `This call would get a 500. ${tried.message}`],
    };
  const { mismatches, reply, webhooks } = tried;
  return {
    rule,
    mismatches,
    reply: reply && { status: reply.status, ...shown(reply) },
    webhooks: await Promise.all(webhooks.map((webhook) => shownWebhook(run, webhook))),
    warnings,
  };
}
