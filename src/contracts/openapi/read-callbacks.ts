// The requests that an API itself sends: an operation's `callbacks`, and the document's `webhooks`.
import type { ApiOperation } from "./model.ts";
import type { Reading } from "./read-content.ts";
import { METHODS } from "./read-paths.ts";
import { readRequest } from "./read-request.ts";
import type { Node } from "./references.ts";

/** Each of the document's `webhooks` is stored as the callbacks of a dummy operation, whose id has this prefix. */
export const WEBHOOK_PREFIX = "\nwebhook ";

function requestsOf(reading: Reading, id: string, path: string, { resolved: item }: Node): ApiOperation[] {
  return item.entries
    .filter(([verb]) => METHODS.includes(verb.toLowerCase()))
    .map(([verb, { resolved: operation }]) => ({
      id,
      method: verb.toUpperCase(),
      path,
      ...operation.attempt(() => readRequest(reading, item, operation), { parameters: [] }),
      responses: [],
    }));
}

/** Reads an operation's callbacks. Each gets the callback's name as its id, and its runtime expression as its path. */
export function readCallbacks(reading: Reading, operation: Node): ApiOperation[] | undefined {
  const callbacks = operation
    .at("callbacks")
    .entries.flatMap(([name, { resolved }]) =>
      resolved.entries.flatMap(([url, item]) => (url.startsWith("x-") ? [] : requestsOf(reading, name, url, item))),
    );
  return callbacks.length > 0 ? callbacks : undefined;
}

export function readWebhooks(reading: Reading): ApiOperation[] {
  return reading.root.at("webhooks").entries.map(([name, item]) => ({
    id: WEBHOOK_PREFIX + name,
    method: "",
    path: "",
    parameters: [],
    responses: [],
    callbacks: requestsOf(reading, name, "", item),
  }));
}
