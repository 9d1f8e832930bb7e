import { readBytes } from "../../calls/body.ts";
import type { Call } from "../../calls/call.ts";
import { usualSpelling } from "../../calls/header-spelling.ts";
import { type HeaderList, type HttpReply, mergeHeaders } from "../../calls/reply.ts";
import { rawQuery, withView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { fromUtf8 } from "../../core/bytes.ts";
import { InputError, messageOf, orElse } from "../../core/errors.ts";
import { isObject, parseJson } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import { check } from "../../inputs/check.ts";
import { CONTENTS, replySchema } from "../../inputs/rule.ts";
import { describeCall } from "../../journal/describe.ts";
import { Facts } from "../../protocols/facts.ts";
import type { Service } from "../../protocols/service.ts";
import { readdressed } from "../../protocols/soap/readdress.ts";
import { ReplyBuilder } from "../../replies/reply-builder.ts";
import type { Answer, Relayed } from "../../rules/answer.ts";
import type { Env } from "../../state/env.ts";
import { checkAllowed, fetchAllowed, HOPS_HEADER, hopsOf } from "../../state/outgoing/allowed-fetch.ts";

const DEFAULT_TIMEOUT_MS = 30_000;
/**
 * Headers that are not forwarded: hop-by-hop headers, Cloudflare's and edgemock's own. The length and encoding are
 * dropped too, because the body is forwarded decompressed.
 */
const NOT_PASSED_ON =
  /^(host|connection|keep-alive|te|trailer|upgrade|expect|transfer-encoding|content-length|content-encoding|accept-encoding|proxy-.*|cf-.*|x-mock-run)$/;

/** Content-Length is kept only in a reply to HEAD, which has no body to measure. */
async function toReply(response: Response, method?: string): Promise<HttpReply> {
  const isKept = (name: string) => !NOT_PASSED_ON.test(name) || (method === "HEAD" && name === "content-length");
  const headers = [...response.headers].filter(([name]) => isKept(name));
  return { status: response.status, headers, body: await readBytes(response) };
}

/** The method, headers and body to forward to another server. `withheld` names further headers to leave out. */
const passedOn = ({ method, headers, body }: Call, withheld: string[]) => ({
  method,
  // A Worker sees header names only in lower case, but some servers accept `SOAPAction` only in that spelling.
  headers: Object.entries(headers)
    .filter(([name]) => !NOT_PASSED_ON.test(name) && !withheld.includes(name))
    .map(([name, value]) => [usualSpelling(name), value] as const),
  body: method === "GET" || method === "HEAD" ? null : body,
});

const withHop = (headers: HeaderList, call: Call) =>
  new Headers(mergeHeaders(headers, [[HOPS_HEADER, String(hopsOf(call) + 1)]]) as [string, string][]);

function askUpstream(
  env: Env,
  { url }: { url: string },
  call: Call,
  hidden: string[],
  signal: AbortSignal,
): Promise<Response> {
  const target = new URL(url);
  if (call.resource) target.pathname = target.pathname.replace(/\/$/, "") + call.resource;
  target.search = [target.search.slice(1), rawQuery(call.url)].filter(Boolean).join("&");
  const body = readdressed(call, target.origin + target.pathname + target.search);
  const passed = passedOn({ ...call, body }, hidden);
  return fetchAllowed(env, target.href, { ...passed, headers: withHop(passed.headers, call), signal });
}

/** Forwards a call to the URL that a rule gave. Like any proxy, it returns a redirect instead of following it. */
async function askRelay(
  env: Env,
  { relay, ...sending }: Relayed,
  call: Call,
  hidden: string[],
  signal: AbortSignal,
): Promise<Answer> {
  checkAllowed(env, relay.url);
  const passed = passedOn(call, [...hidden, ...relay.withheld]);
  const headers = withHop(mergeHeaders(passed.headers, relay.headers), call);
  const reply = await toReply(
    await fetchAllowed(env, relay.url, { ...passed, headers, signal, redirect: "manual" }),
    call.method,
  );
  return {
    ...sending,
    source: "upstream",
    reply: { ...reply, headers: mergeHeaders(reply.headers, relay.replyHeaders) },
  };
}

function askCallout(
  env: Env,
  { url, binding }: { url?: string; binding?: string },
  call: Call,
  body: string,
  signal: AbortSignal,
): Promise<Response> {
  const init = { method: "POST", headers: withHop([["Content-Type", "application/json"]], call), body, signal };
  if (url !== undefined) return fetchAllowed(env, url, init);
  const bound = Reflect.get(env, binding ?? "") as Partial<Fetcher> | undefined;
  if (typeof bound?.fetch !== "function")
    throw new InputError(`There is no service binding "${binding}". Add it to wrangler.toml.`, { status: 502 });
  return bound.fetch("https://callout.invalid/", { ...init, redirect: "manual" });
}

/**
 * A callout can answer 200 with JSON in the shape of a rule's `reply`, and the reply is then built from that. Any other
 * response is used as the reply itself.
 */
function calloutAnswer(
  reply: HttpReply,
  { service, operation, call, run }: Omit<Forwarded, "stamp" | "hidden">,
): Answer {
  const json = reply.status === 200 ? orElse(() => parseJson(fromUtf8(reply.body)), null) : null;
  const describesReply =
    isObject(json) &&
    Object.keys(json).every((key) => key in replySchema.shape) &&
    (typeof json.status === "number" || [...CONTENTS, "network", "webhooks"].some((key) => key in json));
  if (!describesReply) return { source: "callout", reply };
  const builder = new ReplyBuilder(service, operation, check(replySchema, json));
  return withView(call, (view) => {
    const facts = new Facts(service, operation, view, { run });
    const built = builder.build(facts);
    const sending = builder.sending(facts, builder.delayMs(Math.random()));
    return { source: "callout", reply: built, ...sending, webhooks: builder.webhooks(facts, built) };
  });
}

export interface Forwarded {
  service: Service;
  operation: ServiceOperation;
  run: string;
  stamp: number;
  call: Call;
  /** Headers that are not forwarded, because they carried one of edgemock's own tokens. */
  hidden: string[];
  /** Set if a rule chose where to forward the call. */
  relayed?: Relayed;
}

/**
 * Fetches a call's reply from the URL that a rule gave, or from the service's callout or upstream. A failure becomes a
 * reply that explains it: 502, 504 for a timeout, or 508 for a forwarding loop.
 */
export async function forward(
  env: Env,
  { service, operation, run, stamp, call, hidden, relayed }: Forwarded,
): Promise<Answer> {
  const { callout, upstream } = service.settings;
  const settings: { url?: string; timeoutMs?: number } | undefined = callout ?? upstream;
  const timeoutMs = settings?.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  const failure = (status: number, message: string): Answer => ({
    source: "error",
    rule: relayed?.rule,
    reply: service.replies.errorReply(status, message, call),
  });
  if (hopsOf(call) >= LIMITS.hops)
    return failure(
      508,
      `The call has been forwarded ${LIMITS.hops} times. Does its upstream or proxy lead back to the mock?`,
    );
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), timeoutMs);
  try {
    if (relayed) return await askRelay(env, relayed, call, hidden, controller.signal);
    if (upstream)
      return {
        source: "upstream",
        reply: await toReply(await askUpstream(env, upstream, call, hidden, controller.signal), call.method),
      };
    const headers = Object.fromEntries(Object.entries(call.headers).filter(([name]) => !hidden.includes(name)));
    const { id, reply, ...described } = describeCall(
      { id: "", stamp, service: service.name, operation: operation.id, call: { ...call, headers } },
      service,
      true,
    );
    const response = await askCallout(
      env,
      callout ?? {},
      call,
      JSON.stringify({ run, ...described }),
      controller.signal,
    );
    return calloutAnswer(await toReply(response), { service, operation, call, run });
  } catch (error) {
    const subject = upstream || relayed ? "The upstream" : "The callout";
    const field = error instanceof InputError && error.details.field ? `${error.details.field}: ` : "";
    return controller.signal.aborted
      ? failure(504, `${subject} did not answer within ${timeoutMs} ms.`)
      : failure(502, `${subject} failed. ${field}${messageOf(error)}`);
  } finally {
    clearTimeout(timer);
  }
}
