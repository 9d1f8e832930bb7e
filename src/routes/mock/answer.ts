import type { Call } from "../../calls/call.ts";
import { withView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { type InputError, isNotFound } from "../../core/errors.ts";
import { Facts } from "../../protocols/facts.ts";
import type { Service } from "../../protocols/service.ts";
import { selectKeys } from "../../rules/run-from.ts";
import { DEFAULT_RUN, isReserved } from "../../state/address.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { seenStamp } from "../../state/clock.ts";
import { newKey } from "../../state/isolate.ts";
import type { CallRequest, CallResult } from "../../state/operation/call-request.ts";
import { OperationHandle } from "../../state/operation/operation-handle.ts";
import { dropParsed, offerParsed } from "../../state/operation/parsed-calls.ts";
import { hideTokens } from "../../state/outgoing/own-tokens.ts";
import { isOpen } from "../access.ts";
import type { Exchange } from "../exchange.ts";
import { admit, fitJournalRow, refusalOf } from "./admit.ts";
import { keysToTry, runsFor } from "./find-run.ts";
import { forward } from "./forward.ts";
import { withClaims } from "./reply-claims.ts";
import type { Outgoing } from "./send.ts";

/**
 * Every call to a service goes through this function. It routes the call, and has the operation object record it and
 * choose a reply. If the choice is an upstream or a callout, it fetches the reply from there.
 * `unreadable` is the error from reading the call's body, if that failed.
 */
export async function answerCall(
  { env }: Exchange,
  service: Service,
  call: Call,
  namedRun: string | undefined,
  unreadable?: InputError,
): Promise<Outgoing> {
  const catalog = await currentCatalog(env);
  const firstKey = newKey();
  const { route, selected, hidden } = withView(call, (view) => {
    const route = fitJournalRow(
      service,
      call,
      unreadable ? refusalOf(service, unreadable, call) : admit(service, view),
    );
    const looksInside = namedRun === undefined && service.settings.runFrom;
    const selected = looksInside && selectKeys(new Facts(service, route.operation, view));
    if (selected) call.triedKeys = keysToTry(selected);
    const { hidden, isBodyChanged } = hideTokens(env, call, route);
    const document = catalog.isLocal && !route.refusal && !isBodyChanged ? view.handOver() : undefined;
    if (document) offerParsed(firstKey, document);
    return { route, selected, hidden };
  });
  let attempts = 0;
  const sendTo = async (run: string, opensRun: boolean, { operation, refusal, hint } = route) => {
    const handle = new OperationHandle(env, { run, service: service.name, operation: operation?.id ?? null });
    const request: CallRequest = {
      address: handle.address,
      hash: service.hash,
      key: attempts++ === 0 ? firstKey : newKey(),
      seen: seenStamp(),
      call: call.triedKeys && run !== DEFAULT_RUN ? { ...call, triedKeys: undefined } : call,
      opensRun,
      shared: catalog.sharedRules(service.name, handle.address.operation),
      refusal: refusal && {
        answer: { source: "refusal", reply: refusal },
        hint,
        isSigned: Boolean(service.replies.sign),
      },
    };
    try {
      return { handle, request, result: await handle.call(service, request) };
    } finally {
      dropParsed(request.key);
    }
  };

  const run = namedRun ?? DEFAULT_RUN;
  const sendToNamed = () =>
    sendTo(run, isOpen(env)).catch((error) => {
      // `default` and `all` are always open, so a 404 from them means that the run has no room for another operation.
      // That can happen with a service that accepts any operation name.
      if (!isNotFound(error) || !isReserved(run)) throw error;
      return sendTo(run, isOpen(env), refusalOf(service, error, call));
    });
  const sendToFound = async (keys: string[][]) => {
    for (const found of await runsFor(env, keys)) {
      const sent = await sendTo(found, false).catch((error) => (isNotFound(error) ? undefined : Promise.reject(error)));
      if (sent) return sent;
    }
    return sendToNamed();
  };
  const { handle, request, result } = await (selected
    ? sendToFound(selected).finally(() => dropParsed(firstKey))
    : sendToNamed());

  const fetchReply = async (pending: Exclude<CallResult, { answer: unknown }>) => {
    const { stamp, relayed } = pending;
    const operation = route.operation as ServiceOperation;
    const given = await forward(env, { service, operation, run: handle.address.run, stamp, call, hidden, relayed });
    return handle.settle(service, request, pending, given);
  };
  const answered = "answer" in result ? result : await fetchReply(result);
  const { answer, releases } = answered.answer.claims ? await withClaims(handle, service, request, answered) : answered;
  return releases ? { ...answer, afterwards: () => handle.releaseWebhooks(releases) } : answer;
}
