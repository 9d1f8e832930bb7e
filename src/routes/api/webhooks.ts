import * as z from "zod";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { InputError, inField } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import type { ReplySpec, RuleSpec } from "../../inputs/rule.ts";
import {
  type ListedWebhook,
  listedWebhookSchema,
  sentWebhookSchema,
  type WebhookAnswer,
  type WebhookSpec,
  webhookAnswerSchema,
  webhooksQuerySchema,
} from "../../inputs/webhook.ts";
import { describeBody, describeWebhook, headerRecord } from "../../journal/describe.ts";
import { positionOf } from "../../journal/entry.ts";
import { secretsOf } from "../../journal/secrets/find.ts";
import { Secrets } from "../../journal/secrets/secrets.ts";
import type { Service } from "../../protocols/service.ts";
import { WebhookBuilder } from "../../replies/webhook-builder.ts";
import { repliesOf } from "../../rules/rule.ts";
import { isInScope } from "../../state/address.ts";
import type { Env } from "../../state/env.ts";
import { attemptWebhook, checkWebhook, completed, sealed } from "../../state/outgoing/webhooks.ts";
import { CallWait } from "../../state/run/call-wait.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { requireService } from "../lookup.ts";
import { streamJson } from "../respond.ts";
import { scopeInQuery, serviceFinder } from "./filter.ts";
import { apiRoute } from "./route.ts";

/** Checks the parts of a reply's webhooks that need a running mock: their URLs, and other services' contracts. */
export async function checkWebhooks(
  env: Env,
  service: Service,
  operation: ServiceOperation | undefined,
  reply: ReplySpec,
  field: string,
) {
  for (const [index, spec] of (reply.webhooks ?? []).entries()) {
    try {
      const webhook = await completed(env, new WebhookBuilder(service, operation, spec, reply.template).build());
      checkWebhook(env, webhook, false);
    } catch (error) {
      inField(`${field}.webhooks[${index}]`, () => {
        throw error;
      });
    }
  }
}

export async function checkRuleWebhooks(
  env: Env,
  service: Service,
  operation: ServiceOperation | undefined,
  spec: RuleSpec,
  under = "",
) {
  for (const [index, reply] of repliesOf(spec).entries())
    await checkWebhooks(env, service, operation, reply, under + (spec.replies ? `replies[${index}]` : "reply"));
}

async function sendNow({ env, id }: RunHandle, spec: WebhookSpec): Promise<Response> {
  const service = spec.service === undefined ? undefined : await requireService(env, spec.service, 400);
  const webhook = new WebhookBuilder(service, undefined, spec).build();
  checkWebhook(env, webhook);
  const request = sealed(env, webhook, id, 0);
  const attempt = await attemptWebhook(env, request);
  if ("error" in attempt)
    throw new InputError(`The webhook failed. ${attempt.error}`, { status: attempt.isTimeout ? 504 : 502 });
  const { status, body } = attempt.answer;
  const headers = headerRecord(attempt.answer.headers);
  return streamJson({
    url: request.url,
    status,
    headers,
    ...describeBody(body, headers["content-type"]),
  } satisfies WebhookAnswer);
}

/**
 * The pause between two reads of the journal. It doubles each time, so that many webhooks finishing one by one cause
 * only a few reads.
 */
const PAUSES_MS = { first: 1, longest: 1000 };

const countEnded = (webhooks: { state: string }[]) => webhooks.filter(({ state }) => state !== "waiting").length;

async function listWebhooks(run: RunHandle, query: z.output<typeof webhooksQuerySchema>): Promise<Response> {
  const { url = "", count = 1, waitMs = 0, reveal } = query;
  const [scope, serviceNamed] = [await scopeInQuery(run, query), serviceFinder(run.env)];
  const deadline = Date.now() + waitMs;
  // The calls up to `after` have their replies and their webhooks have ended, so they are read only once.
  let settled: ListedWebhook[] = [];
  let after: string | undefined;
  const wait = new CallWait(run.env, run.id, deadline);
  try {
    for (let pauseMs = PAUSES_MS.first; ; pauseMs = Math.min(pauseMs * 2, PAUSES_MS.longest)) {
      const webhooks = [...settled];
      const counted: Record<number, number> = {};
      let isSettled = true;
      for await (const entry of await run.journal((member) => isInScope(member, scope), { after })) {
        const wanted = entry.webhooks?.filter((webhook) => webhook.url.includes(url)) ?? [];
        const secrets =
          reveal || wanted.length === 0 ? new Secrets() : secretsOf(entry, await serviceNamed(entry.service));
        webhooks.push(...wanted.map((webhook) => ({ call: entry.id, ...describeWebhook(webhook, secrets) })));
        isSettled &&= entry.answer !== undefined && countEnded(wanted) === wanted.length;
        const { index } = positionOf(entry.id);
        if (isSettled) [settled, after] = [wanted.length > 0 ? [...webhooks] : settled, entry.id];
        else counted[index] = (counted[index] ?? 0) + countEnded(wanted);
        if (webhooks.length >= LIMITS.waitingWebhooks) return streamJson({ webhooks, hasMore: true });
      }
      const toGo = count - countEnded(webhooks);
      if (toGo <= 0 || Date.now() >= deadline) return streamJson({ webhooks });
      const paused = scheduler.wait(Math.min(pauseMs, deadline - Date.now()));
      if (!(await wait.until(scope, { url, after, counted }, toGo))) return streamJson({ webhooks });
      await paused;
    }
  } finally {
    wait.end();
  }
}

export const webhookRoutes = [
  apiRoute({
    operationId: "sendWebhook",
    method: "post",
    path: "/api/runs/{run}/webhooks",
    summary: "Send a webhook now, and return the receiver's response",
    body: sentWebhookSchema,
    result: webhookAnswerSchema,
    handle: ({ run, body }) => sendNow(run, body),
  }),
  apiRoute({
    operationId: "listWebhooks",
    method: "get",
    path: "/api/runs/{run}/webhooks",
    summary: "List the webhooks of a run's calls, or wait for them",
    query: webhooksQuerySchema,
    result: z.object({
      webhooks: z.array(listedWebhookSchema),
      hasMore: z.literal(true).optional().describe("The list was cut off at 1,000 webhooks. The journal has the rest."),
    }),
    handle: ({ run, query }) => listWebhooks(run, query),
  }),
];
