import { parseHeaderList } from "../../calls/header-list.ts";
import { mergeHeaders } from "../../calls/reply.ts";
import { InputError, inField } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Exchange, Route } from "../exchange.ts";
import { controlledService } from "../lookup.ts";
import { OPERATION_PATH, targetOf } from "./target.ts";

function numberIn(field: string, text: string, pattern: RegExp, [min, max]: [number, number], unit: string): number {
  if (pattern.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new InputError(`"${text}" is not ${unit} from ${min} to ${max}.`, { field, value: text });
}

async function queueReply(exchange: Exchange): Promise<Response> {
  const { service, operation, run } = await targetOf(exchange);
  const { request, searchParams } = exchange;
  const [code, delay, n] = [searchParams.get("code"), searchParams.get("delay"), exchange.params.n];
  // A Java client sends 0 for a code that it has not set.
  const status =
    code && !/^0+$/.test(code)
      ? numberIn("code", code, /^\d+$/, [200, 599], "a status")
      : service.replies.successStatus(operation);
  const delayMs = delay
    ? 1000 * numberIn("delay", delay, /^\d+(\.\d+)?$/, [0, LIMITS.delayMs / 1000], "a number of seconds")
    : undefined;
  const number = n === undefined ? undefined : numberIn("n", n, /^\d+$/, [1, LIMITS.queuedReplies], "a call's number");
  const headers = inField("headers", () => searchParams.getAll("headers").flatMap(parseHeaderList));

  const given = request.headers.get("content-type");
  const contentType = !given || given === "application/x-www-form-urlencoded" ? "text/xml" : given;
  // A compressed body is queued as it is, with its Content-Encoding, so the reply is compressed exactly once.
  const encoding = request.headers.get("content-encoding");
  const own = [["Content-Type", contentType] as const, ...(encoding ? [["Content-Encoding", encoding] as const] : [])];
  const reply = { status, headers: mergeHeaders(own, headers), body: await exchange.body.read() };
  await run.operation(service.name, operation.id).enqueue({ reply, delayMs }, number);
  return new Response();
}

async function init(exchange: Exchange): Promise<Response> {
  const { service, operation, run } = await targetOf(exchange);
  await run.operation(service.name, operation.id).reset();
  return new Response();
}

/**
 * Handles `/services/{type}/{name}/{operation}/init`. If a REST service has no such operation, the request is left for
 * the endpoint, as a call to a resource.
 */
async function initByShortPath(exchange: Exchange): Promise<Response | undefined> {
  const service = await controlledService(exchange);
  const isResource = service.type === "REST" && !service.operation(exchange.param("operation"));
  return isResource ? undefined : init(exchange);
}

export const setupRoutes: Route[] = [
  ["post", `${OPERATION_PATH}/init`, init],
  ["post", `${OPERATION_PATH}/responses`, queueReply],
  ["put", `${OPERATION_PATH}/responses/:n`, queueReply],
  ["post", "/services/:type/:name/:operation/init", initByShortPath],
];
