// Journals stray calls: those that name a run but reach no service. A wrong URL is the most common mistake, and the
// run's journal is where the user looks for the call.

import { SERVICE_KINDS } from "../../compiler/service-kinds.ts";
import { NO_BYTES } from "../../core/bytes.ts";
import { type InputError, isNotFound, nearest, orElse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { isJsonLarger, shortened } from "../../core/size.ts";
import { NO_SERVICE } from "../../journal/entry.ts";
import { secretNamesOf } from "../../journal/secrets/find.ts";
import { ALL_RUN } from "../../state/address.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { findService } from "../../state/catalog/services.ts";
import { seenStamp } from "../../state/clock.ts";
import { newKey } from "../../state/isolate.ts";
import { OperationHandle } from "../../state/operation/operation-handle.ts";
import { hideTokens } from "../../state/outgoing/own-tokens.ts";
import type { Exchange } from "../exchange.ts";
import { linksOf } from "../lookup.ts";
import { errorProblem } from "../respond.ts";
import { cutHead } from "./admit.ts";
import { newCall } from "./endpoint.ts";

const CONTROL = /^\/(api\/(health|services|runs)|services\/[^/]+\/[^/]+\/operations)(\/|$)|^\/favicon\.ico$/;

/** Whether the path is one that a test or a browser requests, and not the application. Its 404s are not journaled. */
const isControlPath = (path: string) =>
  CONTROL.test(path) || SERVICE_KINDS.some(({ adminPath }) => adminPath?.test(path));

async function record(exchange: Exchange, run: string, error: InputError): Promise<void> {
  const { env, path } = exchange;
  const { entries } = await currentCatalog(env);
  const endpoints = new Map(
    entries.flatMap((entry) => [linksOf("", entry).endpoint, ...entry.paths].map((each) => [each, entry.name])),
  );
  const service = await findService(env, exchange.param("name"));
  const endpoint = service ? linksOf("", service).endpoint : nearest(path, [...endpoints.keys()]);
  const refusal = errorProblem(error);
  const route = { hint: shortened(error.message + (endpoint ? ` The nearest endpoint is ${endpoint}.` : "")), refusal };

  const call = newCall(exchange, "");
  call.body = await exchange.bytes(LIMITS.strayBytes).catch(() => NO_BYTES);
  // The call may carry API keys for the service that it was meant for. A service's operations mostly use the same
  // key names, so the first operation stands for all.
  const meant = service ?? (await findService(env, endpoints.get(endpoint ?? "") ?? ""));
  if (meant) call.secretNames = secretNamesOf(meant, meant.operations[0]);
  hideTokens(env, call, route);
  if (isJsonLarger([call.url, call.headers], LIMITS.strayBytes)) cutHead(call);
  const handle = new OperationHandle(env, { run, service: service?.name ?? NO_SERVICE, operation: null });
  await handle.call(undefined, {
    address: handle.address,
    hash: "",
    key: newKey(),
    seen: seenStamp(),
    call,
    opensRun: false,
    refusal: { answer: { source: "refusal", reply: refusal }, hint: route.hint, isStray: true },
  });
}

/** Journals a request that failed with `error`, if it is a stray call and its run is open. It never opens a run. */
export async function journalStray(exchange: Exchange, error: InputError): Promise<void> {
  const run =
    error.status === 404 && !isControlPath(exchange.path) ? orElse(() => exchange.namedRun, undefined) : undefined;
  if (run === undefined || run === ALL_RUN) return;
  await record(exchange, run, error).catch((thrown) => (isNotFound(thrown) ? undefined : Promise.reject(thrown)));
}
