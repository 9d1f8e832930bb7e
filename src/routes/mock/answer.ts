import type { Call } from "../../calls/call.ts";
import { basicCredentials } from "../../calls/credentials.ts";
import { mergeHeaders, type Reply } from "../../calls/reply.ts";
import { type CallView, withView } from "../../calls/view.ts";
import type { Operation } from "../../contracts/operation.ts";
import { InputError, orElse } from "../../core/errors.ts";
import { asText } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import { isJsonLarger, shortened } from "../../core/size.ts";
import { RUN_ID } from "../../inputs/api.ts";
import { describeProblem } from "../../journal/describe.ts";
import { Facts } from "../../protocols/facts.ts";
import { compileSelector, type Selector, valueOfSelected } from "../../protocols/selectors.ts";
import type { Routing, Service } from "../../protocols/service.ts";
import { securityFault } from "../../protocols/soap/security.ts";
import type { Answer } from "../../rules/answer.ts";
import { DEFAULT_RUN } from "../../state/address.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { newKey } from "../../state/isolate.ts";
import type { CallRequest } from "../../state/operation/call-request.ts";
import { isFull } from "../../state/operation/errand.ts";
import { OperationHandle } from "../../state/operation/operation-handle.ts";
import { accepted, isRefused } from "../../state/refused.ts";
import { hideTokens, isOpen } from "../access.ts";
import type { Exchange } from "../exchange.ts";
import { errorHeaders } from "../respond.ts";
import { forward } from "./forward.ts";

export function errorReply({ replies }: Service, error: InputError, call: Call): Reply {
  const reply = replies.errorReply(error.status, shortened(error.message), call);
  return { ...reply, headers: mergeHeaders(reply.headers, errorHeaders(error)) };
}

/** Routes a call, and applies the service's own checks to it. */
function admit(service: Service, view: CallView): Routing {
  const { protocol, replies, settings } = service;
  const { call } = view;
  const route = protocol.route(view);
  const { operation } = route;
  if (call.soap && view.security?.hasTimestamp) call.soap.hasTimestamp = true;
  if (settings.basicAuth) {
    const given = basicCredentials(call.headers.authorization);
    if (given?.username !== settings.basicAuth.username || given.password !== settings.basicAuth.password) {
      const hint = given ? "The user name or password is wrong." : "The service needs Basic authentication.";
      const reply = replies.errorReply(401, hint, call);
      const challenge = [
        "WWW-Authenticate",
        `Basic realm="${encodeURIComponent(service.name)}", charset="UTF-8"`,
      ] as const;
      return { operation, hint, refusal: { ...reply, headers: [...reply.headers, challenge] } };
    }
  }
  if (route.refusal || !operation) return route;
  const fault = settings.usernameToken && securityFault(view.security, settings.usernameToken);
  if (fault) {
    const hint = shortened(fault.message);
    return { operation, hint, refusal: replies.faultReply({ ...fault, message: hint }, call) };
  }
  if (settings.validate !== "reject") return route;
  const { problems } = protocol.validate(operation, view);
  if (problems.length === 0) return route;
  const hint = shortened(`The request breaks the contract. ${problems.map(describeProblem).join(" ")}`);
  return { operation, hint, refusal: replies.faultReply({ code: "Client", message: hint }, call) };
}

const refusalOf = (service: Service, error: InputError, call: Call): Routing => ({
  hint: shortened(error.message),
  refusal: errorReply(service, error, call),
});

const LONGEST_KEPT_HEADER = 200;
const MOST_KEPT_HEADERS = 100;

/** Holds a routed call to what a journal's row can take. One that is past that is refused, and journaled cut short. */
function withinRow(service: Service, call: Call, route: Routing): Routing {
  const { body, ...head } = call;
  if (isJsonLarger(head, LIMITS.headerBytes)) {
    const cut = (text: string) => shortened(text, LONGEST_KEPT_HEADER);
    const headers = Object.entries(call.headers).slice(0, MOST_KEPT_HEADERS);
    call.headers = Object.fromEntries(headers.map((header) => header.map(cut)));
    [call.url, call.resource, call.params] = [shortened(call.url), shortened(call.resource), undefined];
    call.soap &&= { version: call.soap.version };
    const message = `The URL, headers and message id are together larger than the limit of ${LIMITS.headerBytes / 1024} KiB.`;
    return {
      ...refusalOf(service, new InputError(message, { status: 413 }), call),
      operation: route.operation,
    } as Routing;
  }
  const { hint, refusal } = route;
  if (!hint || !refusal || shortened(hint) === hint) return route;
  return { ...route, ...refusalOf(service, new InputError(hint, { status: refusal.status }), call) };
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
  { env }: Exchange,
  service: Service,
  call: Call,
  namedRun: string | undefined,
  unreadable?: InputError,
): Promise<Answer> {
  const { route, guessedRun } = withView(call, (view) => {
    const route = withinRow(service, call, unreadable ? refusalOf(service, unreadable, call) : admit(service, view));
    return { route, guessedRun: namedRun === undefined ? runInContent(service, route.operation, view) : undefined };
  });
  const hidden = hideTokens(env, call.headers);
  const catalog = await currentCatalog(env);
  const sendTo = async (run: string, opensRun: boolean, { operation, refusal, hint } = route) => {
    const handle = new OperationHandle(env, { run, service: service.name, operation: operation?.id ?? null });
    const request: CallRequest = {
      address: handle.address,
      hash: service.hash,
      key: newKey(),
      call,
      opensRun,
      shared: catalog.sharedRules(service.name, handle.address.operation),
      refusal: refusal && { answer: { source: "refusal", reply: refusal }, hint },
    };
    return { handle, request, result: await handle.call(service, request) };
  };

  const run = namedRun ?? DEFAULT_RUN;
  let sent = guessedRun === undefined ? undefined : await sendTo(guessedRun, false);
  if (!sent || (isRefused(sent.result) && sent.result.status === 404)) sent = await sendTo(run, isOpen(env));
  if (isFull(sent.result)) {
    const { refused, status } = sent.result;
    sent = await sendTo(run, isOpen(env), refusalOf(service, new InputError(refused, { status }), call));
  }
  const { handle, request } = sent;
  const result = accepted(sent.result);
  if ("answer" in result) return result.answer;

  const operation = route.operation as Operation;
  const given = await forward(env, { service, operation, run: handle.address.run, stamp: result.stamp, call, hidden });
  return handle.settle(service, request, result, given);
}
