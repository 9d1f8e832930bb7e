import { type HttpReply, headerOf } from "../../calls/reply.ts";
import { WEBHOOK_PREFIX } from "../../contracts/openapi/read-callbacks.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { didYouMean, InputError, inField } from "../../core/errors.ts";
import { asText, isObject, type Json, own } from "../../core/json.ts";
import { decodeSegment } from "../../core/text.ts";
import type { Facts } from "../facts.ts";
import type { Callback } from "../service.ts";
import { sampleRequest } from "./request-sample.ts";
import type { Contract } from "./rest-contract.ts";

/**
 * Builds the request for a callback of the operation, or else for an entry of the contract's `webhooks`. If the
 * callback has several methods, `method` chooses between them.
 */
export function callbackOf(
  contract: Contract | undefined,
  operation: ServiceOperation | undefined,
  name: string,
  data: Json | undefined,
  method: string | undefined,
): Callback {
  const described = operation && contract?.operation(operation.id);
  const holders = [described, contract?.operation(WEBHOOK_PREFIX + name)];
  for (const { schemas, operation: holder } of holders.filter((each) => each !== undefined)) {
    const named = holder.callbacks?.filter(({ id }) => id === name) ?? [];
    const callback = named.find((each) => each.method === method) ?? named[0];
    if (!callback) continue;
    const request = inField("data", () => sampleRequest(schemas, { ...callback, path: "" }, { data }));
    return { ...request, expression: callback.path };
  }
  const known = [...(described?.operation.callbacks ?? []).map(({ id }) => id), ...(contract?.webhookNames ?? [])];
  const remedy = didYouMean(name, known) || " It declares no webhooks, and no callbacks for this operation.";
  throw new InputError(`The contract has no callback or webhook "${name}".${remedy}`, { value: name });
}

function atPointer(root: Json, pointer = ""): Json | undefined {
  const step = (holder: Json | undefined, key: string) =>
    Array.isArray(holder) ? holder[Number(key)] : isObject(holder) ? own(holder, key) : undefined;
  const keys = pointer.split("/").slice(1);
  return keys.map((key) => decodeSegment(key).replaceAll("~1", "/").replaceAll("~0", "~")).reduce(step, root);
}

function evaluate(expression: string, facts: Facts, reply: HttpReply): Json | undefined {
  const { view, service, operation } = facts;
  const plain = own({ $url: view.call.url, $method: view.call.method, $statusCode: reply.status }, expression);
  const [, side, place, name = "", pointer] =
    /^\$(request|response)\.(header|query|path|body)(?:\.(.+)|#(.*))?$/s.exec(expression) ?? [];
  if (!side) return plain;
  if (side === "response") {
    if (place === "header") return headerOf(reply.headers, name.toLowerCase());
    return place === "body" && operation ? atPointer(service.replies.replyData(operation, reply), pointer) : undefined;
  }
  if (place === "body") return atPointer(facts.wholeData, pointer);
  if (place === "query") return view.query.get(name);
  return place === "path" ? own(facts.path, name) : own(view.call.headers, name.toLowerCase());
}

/**
 * Evaluates a callback's key to a URL. The key is either one runtime expression, such as `$request.body#/url`, or text
 * with expressions in braces.
 */
export function callbackUrl(key: string, facts: Facts, reply: HttpReply): string {
  return (key.startsWith("$") ? `{${key}}` : key).replace(/\{\s*(\$[^{}]*?)\s*\}/g, (_braced, expression, at) => {
    const value = evaluate(expression, facts, reply);
    if (value === undefined || value === null) throw new InputError(`The call has nothing at ${expression}.`);
    // A value in the query is percent-encoded, so that it stays one value. A value before the query is not encoded,
    // because it may be a whole URL or a path.
    return /\?/.test(key.slice(0, at).replace(/\{[^}]*\}/g, ""))
      ? encodeURIComponent(asText(value).toWellFormed())
      : asText(value);
  });
}
