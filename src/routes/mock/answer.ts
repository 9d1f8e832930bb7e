import type { Call } from "../../calls/call.ts";
import { basicCredentials } from "../../calls/credentials.ts";
import { mergeHeaders, type Reply } from "../../calls/reply.ts";
import { type CallView, withView } from "../../calls/view.ts";
import { type InputError, orElse } from "../../core/errors.ts";
import { asText } from "../../core/json.ts";
import { describeProblem } from "../../journal/describe.ts";
import type { Answer } from "../../rules/answer.ts";
import { compileSelector, type Selector, valueOfSelected } from "../../rules/conditions/selectors.ts";
import { Facts } from "../../rules/facts.ts";
import { RUN_ID } from "../../schemas/api.ts";
import type { Operation, Route, Service } from "../../services/service.ts";
import { sendCall } from "../../state/calls.ts";
import { currentCatalog } from "../../state/catalog.ts";
import type { CallRequest } from "../../state/operation/decide.ts";
import { accepted, DEFAULT_RUN, isRefused, operationStub, retrying } from "../../state/stubs.ts";
import { hideTokens, isOpen } from "../access.ts";
import type { Exchange } from "../exchange.ts";
import { errorHeaders } from "../respond.ts";
import { forward } from "./forward.ts";

export function errorReply({ protocol }: Service, error: InputError, call: Call): Reply {
  const reply = protocol.errorReply(error.status, error.message, call);
  return { ...reply, headers: mergeHeaders(reply.headers, errorHeaders(error)) };
}

/** Routes a call, and applies the service's own checks to it. */
function admit(service: Service, view: CallView): Route {
  const { protocol, settings } = service;
  const { call } = view;
  const route = protocol.route(view);
  const { operation } = route;
  if (settings.basicAuth) {
    const given = basicCredentials(call.headers.authorization);
    if (given?.username !== settings.basicAuth.username || given.password !== settings.basicAuth.password) {
      const hint = given ? "The user name or password is wrong." : "The service needs Basic authentication.";
      const reply = protocol.errorReply(401, hint, call);
      const challenge = [
        "WWW-Authenticate",
        `Basic realm="${encodeURIComponent(service.name)}", charset="UTF-8"`,
      ] as const;
      return { operation, hint, refusal: { ...reply, headers: [...reply.headers, challenge] } };
    }
  }
  if (route.refusal || !operation || settings.validate !== "reject") return route;
  const { problems } = protocol.validate(operation, view);
  if (problems.length === 0) return route;
  const hint = `The request breaks the contract. ${problems.map(describeProblem).join(" ")}`;
  return { operation, hint, refusal: protocol.faultReply(undefined, { code: "Client", message: hint }, call) };
}

const runSelectors = new WeakMap<Service, Selector>();

/** The run id that the service's `runFrom` finds in a call. */
function runInContent(service: Service, operation: Operation | undefined, view: CallView): string | undefined {
  const { runFrom } = service.settings;
  if (!runFrom) return undefined;
  const select = runSelectors.get(service) ?? compileSelector(runFrom);
  runSelectors.set(service, select);
  const [selected] = orElse(() => select(new Facts(service, operation, view)), []);
  const id = selected === undefined ? "" : asText(valueOfSelected(selected)).trim();
  return RUN_ID.test(id) ? id : undefined;
}

/**
 * The one path of every call: route it, have its operation object record it and choose, and fetch the reply from an
 * upstream if that is the choice. `unreadable` is why its body could not be read, if it could not.
 */
export async function answerCall(
  { env, context }: Exchange,
  service: Service,
  call: Call,
  namedRun: string | undefined,
  unreadable?: InputError,
): Promise<Answer> {
  const { route, guessedRun } = withView(call, (view) => {
    const route: Route = unreadable
      ? { hint: unreadable.message, refusal: errorReply(service, unreadable, call) }
      : admit(service, view);
    return { route, guessedRun: namedRun === undefined ? runInContent(service, route.operation, view) : undefined };
  });
  const { operation, refusal, hint } = route;
  const hidden = hideTokens(env, call.headers);
  const shared = (await currentCatalog(env)).sharedRules(service.name, operation?.id ?? null);
  const requestIn = (run: string, opensRun: boolean): Omit<CallRequest, "key"> => ({
    address: { run, service: service.name, operation: operation?.id ?? null },
    hash: service.hash,
    call,
    opensRun,
    shared,
    refusal: refusal && { answer: { source: "refusal", reply: refusal }, hint },
  });

  let sent = guessedRun === undefined ? undefined : await sendCall(env, context, requestIn(guessedRun, false));
  if (!sent || (isRefused(sent.result) && sent.result.status === 404))
    sent = await sendCall(env, context, requestIn(namedRun ?? DEFAULT_RUN, isOpen(env)));
  const { request } = sent;
  const result = accepted(sent.result);
  if ("answer" in result) return result.answer;

  const { stamp, data } = result;
  const given = await forward(env, {
    service,
    operation: operation as Operation,
    run: request.address.run,
    stamp,
    call,
    hidden,
  });
  // The object has the request's body already, and RPC could not carry two bodies at the limit.
  const settled = { ...request, call: { ...call, body: new Uint8Array() } };
  return retrying(() => operationStub(env, request.address).settle(settled, stamp, given, data));
}
