import type { Call } from "../../calls/call.ts";
import { elementText } from "../../calls/element-text.ts";
import { type CallView, withView } from "../../calls/view.ts";
import type { Operation } from "../../contracts/operation.ts";
import { type InputError, isNotFound, orElse } from "../../core/errors.ts";
import { asText } from "../../core/json.ts";
import { RUN_ID } from "../../inputs/api.ts";
import { Facts } from "../../protocols/facts.ts";
import { compileSelector, type Selector, valueOfSelected } from "../../protocols/selectors.ts";
import type { Service } from "../../protocols/service.ts";
import { DEFAULT_RUN, isReserved } from "../../state/address.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { seenStamp } from "../../state/clock.ts";
import { newKey } from "../../state/isolate.ts";
import type { Answered, CallRequest } from "../../state/operation/call-request.ts";
import { OperationHandle } from "../../state/operation/operation-handle.ts";
import { dropParsed, offerParsed } from "../../state/operation/parsed-calls.ts";
import { hideTokens } from "../../state/outgoing/own-tokens.ts";
import { isOpen } from "../access.ts";
import type { Exchange } from "../exchange.ts";
import { admit, refusalOf, withinRow } from "./admit.ts";
import { forward } from "./forward.ts";
import type { Outgoing } from "./send.ts";

const runSelectors = new WeakMap<Service, Selector>();

/** The run id that the service's `runFrom` finds in a call. */
function runInContent(service: Service, operation: Operation | undefined, view: CallView): string | undefined {
  const { runFrom } = service.settings;
  if (!runFrom) return undefined;
  const select = runSelectors.get(service) ?? compileSelector(runFrom);
  runSelectors.set(service, select);
  const [selected] = orElse(() => select(new Facts(service, operation, view)), []);
  const id = selected === undefined ? "" : asText(elementText(valueOfSelected(selected))).trim();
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
): Promise<Outgoing> {
  const catalog = await currentCatalog(env);
  const firstKey = newKey();
  const { route, guessedRun, hidden } = withView(call, (view) => {
    const route = withinRow(service, call, unreadable ? refusalOf(service, unreadable, call) : admit(service, view));
    const guessedRun = namedRun === undefined ? runInContent(service, route.operation, view) : undefined;
    const { hidden, isBodyChanged } = hideTokens(env, call, route);
    const document = catalog.isLocal && !route.refusal && !isBodyChanged ? view.handOver() : undefined;
    if (document) offerParsed(firstKey, document);
    return { route, guessedRun, hidden };
  });
  let attempts = 0;
  const sendTo = async (run: string, opensRun: boolean, { operation, refusal, hint } = route) => {
    const handle = new OperationHandle(env, { run, service: service.name, operation: operation?.id ?? null });
    const request: CallRequest = {
      address: handle.address,
      hash: service.hash,
      key: attempts++ === 0 ? firstKey : newKey(),
      seen: seenStamp(),
      call,
      opensRun,
      shared: catalog.sharedRules(service.name, handle.address.operation),
      refusal: refusal && { answer: { source: "refusal", reply: refusal }, hint },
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
      // A reserved run is always open, so its 404 says that it has no room for one more made-up operation.
      if (!isNotFound(error) || !isReserved(run)) throw error;
      return sendTo(run, isOpen(env), refusalOf(service, error, call));
    });
  const { handle, request, result } = await (guessedRun === undefined
    ? sendToNamed()
    : sendTo(guessedRun, false).catch((error) => (isNotFound(error) ? sendToNamed() : Promise.reject(error))));
  const outgoing = ({ answer, releases }: Answered): Outgoing =>
    releases ? { ...answer, afterwards: () => handle.releaseWebhooks(releases) } : answer;
  if ("answer" in result) return outgoing(result);

  const operation = route.operation as Operation;
  const { stamp, relayed } = result;
  const given = await forward(env, { service, operation, run: handle.address.run, stamp, call, hidden, relayed });
  return outgoing(await handle.settle(service, request, result, given));
}
