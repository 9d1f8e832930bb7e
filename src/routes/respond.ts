import { problemReply } from "../calls/problem.ts";
import type { Reply } from "../calls/reply.ts";
import { toUtf8 } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import { isTransient } from "../state/stubs.ts";

/** The runtime frames a response itself. */
const FRAMING = /^(content-length|transfer-encoding|connection|keep-alive|upgrade)$/i;

/** Replies hold users' text and share an origin with the dashboard, so a browser must not run them. */
const SANDBOX = ["Content-Security-Policy", "sandbox"] as const;

function initOf({ status, headers }: Reply): ResponseInit {
  const list = [...headers.filter(([name]) => !FRAMING.test(name)), SANDBOX] as [string, string][];
  // workerd reads an object several times faster than a list, which only a repeated name needs.
  const record = Object.fromEntries(list);
  // Without "manual", workerd would compress a body that has a Content-Encoding a second time.
  return { status, headers: Object.keys(record).length < list.length ? list : record, encodeBody: "manual" };
}

let last: { reply: Reply; init: ResponseInit } | undefined;

export function toResponse(reply: Reply, stream?: ReadableStream): Response {
  const { status, body } = reply;
  // The calls of one group mostly share their reply.
  if (last?.reply !== reply) last = { reply, init: initOf(reply) };
  return new Response(status === 204 || status === 205 || status === 304 ? null : (stream ?? body), last.init);
}

/** Streams text as it is made, in pieces of a useful size. */
export function streamText(contentType: string, pieces: AsyncGenerator<string>): Response {
  const body = new ReadableStream({
    async pull(controller) {
      let text = "";
      while (text.length < 64 * 1024) {
        const { done, value } = await pieces.next();
        if (done) {
          controller.enqueue(toUtf8(text));
          return controller.close();
        }
        text += value;
      }
      controller.enqueue(toUtf8(text));
    },
  });
  return new Response(body, { headers: [["Content-Type", contentType], [...SANDBOX]] });
}

/** Any error as the status and words that a user gets. */
export function asInputError(error: unknown): InputError {
  if (error instanceof InputError) return error;
  if (isTransient(error)) return new InputError("The mock is overloaded or restarting. Try again.", { status: 503 });
  console.error(error instanceof Error ? (error.stack ?? error.message) : error);
  return new InputError(`edgemock failed: ${error instanceof Error ? error.message : error}`, { status: 500 });
}

export const errorHeaders = ({ status, details }: InputError): [string, string][] =>
  Object.entries({ ...details.headers, ...(status === 503 && { "Retry-After": "1" }) });

const LONGEST_ECHOED_VALUE = 1000;

export function problemResponse(thrown: unknown): Response {
  const error = asInputError(thrown);
  const { field, value } = error.details;
  const detail = field && !error.message.startsWith(field) ? `${field}: ${error.message}` : error.message;
  const isShort = (JSON.stringify(value) ?? "").length <= LONGEST_ECHOED_VALUE;
  return toResponse(
    problemReply(error.status, detail, { field, value: isShort ? (value as Json) : undefined }, errorHeaders(error)),
  );
}
