// Decides whether a service accepts a call, and builds the refusal if it does not.
import type { Call } from "../../calls/call.ts";
import { basicCredentials } from "../../calls/credentials.ts";
import { type HttpReply, mergeHeaders } from "../../calls/reply.ts";
import type { CallView } from "../../calls/view.ts";
import { describeProblem } from "../../contracts/problem.ts";
import { InputError } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { isJsonLarger, shortened } from "../../core/size.ts";
import { secretNamesOf } from "../../journal/secrets/find.ts";
import { missingCredentials } from "../../protocols/rest/security.ts";
import type { Routing, Service } from "../../protocols/service.ts";
import { securityFault } from "../../protocols/soap/security.ts";
import { errorHeaders } from "../respond.ts";

function errorReply({ replies }: Service, error: InputError, call: Call): HttpReply {
  const reply = replies.errorReply(error.status, shortened(error.message), call);
  return { ...reply, headers: mergeHeaders(reply.headers, errorHeaders(error)) };
}

/** An error reply that the Worker sends by itself. It is signed here, because no operation object will sign it. */
export async function signedErrorReply(service: Service, error: InputError, call: Call): Promise<HttpReply> {
  const reply = errorReply(service, error, call);
  return (await service.replies.sign?.(reply, call)) ?? reply;
}

function unauthorised(
  { name, replies }: Service,
  { operation }: Routing,
  hint: string,
  call: Call,
  schemes: string[],
): HttpReply {
  const reply =
    (operation && replies.declaredError?.(operation, 401, hint, call)) ?? replies.errorReply(401, hint, call);
  const challenges = schemes.map((scheme): [string, string] => [
    "WWW-Authenticate",
    `${scheme} realm="${encodeURIComponent(name)}"${scheme === "Basic" ? ', charset="UTF-8"' : ""}`,
  ]);
  return { ...reply, headers: mergeHeaders(reply.headers, challenges) };
}

/** Routes a call, and applies the checks that the service's settings ask for: credentials and validation. */
export function admit(service: Service, view: CallView): Routing {
  const { protocol, replies, settings } = service;
  const { call } = view;
  const route = protocol.route(view);
  const { operation } = route;
  const secretNames = secretNamesOf(service, operation);
  if (secretNames.length > 0) call.secretNames = secretNames;
  if (call.soap && view.security?.hasTimestamp) call.soap.hasTimestamp = true;
  if (settings.basicAuth) {
    const given = basicCredentials(call.headers.authorization);
    if (given?.username !== settings.basicAuth.username || given.password !== settings.basicAuth.password) {
      const hint = given ? "The user name or password is wrong." : "The service needs Basic authentication.";
      return { operation, hint, refusal: unauthorised(service, route, hint, call, ["Basic"]) };
    }
  }
  if (route.refusal || !operation) return route;
  const security = settings.security && protocol.security?.(operation);
  const missing = security && missingCredentials(security, view);
  if (missing)
    return {
      operation,
      hint: missing.hint,
      refusal: unauthorised(service, route, missing.hint, call, missing.schemes),
    };
  const fault = settings.usernameToken && securityFault(view.security, settings.usernameToken);
  if (fault) {
    const hint = shortened(fault.message);
    return { operation, hint, refusal: replies.faultReply({ ...fault, message: hint }, call) };
  }
  if (settings.validate !== "reject") return route;
  const { problems } = protocol.validate(operation, view);
  if (problems.length === 0) return route;
  const hint = shortened(`The request breaks the contract. ${problems.map(describeProblem).join(" ")}`);
  const declared = replies.declaredError?.(operation, 400, hint, call);
  return { operation, hint, refusal: declared ?? replies.faultReply({ code: "Client", message: hint }, call) };
}

export const refusalOf = (service: Service, error: InputError, call: Call): Routing => ({
  hint: shortened(error.message),
  refusal: errorReply(service, error, call),
});

const LONGEST_KEPT_HEADER = 200;
const MOST_KEPT_HEADERS = 100;

/** Keeps only the start of a call's URL and headers. */
export function cutHead(call: Call): void {
  const cut = (text: string) => shortened(text, LONGEST_KEPT_HEADER);
  const headers = Object.entries(call.headers).slice(0, MOST_KEPT_HEADERS);
  call.headers = Object.fromEntries(headers.map((header) => header.map(cut)));
  [call.url, call.resource, call.params] = [shortened(call.url), shortened(call.resource), undefined];
  call.isCut = true;
}

/**
 * Makes sure that a routed call fits in a journal row. A call whose URL and headers are too large is refused, and is
 * journaled in truncated form. A refusal with an overlong hint is rebuilt with a shortened hint.
 */
export function fitJournalRow(service: Service, call: Call, route: Routing): Routing {
  const { body, ...head } = call;
  if (isJsonLarger(head, LIMITS.headerBytes)) {
    cutHead(call);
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
