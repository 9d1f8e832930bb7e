import { problemReply } from "../calls/problem.ts";
import type { Reply } from "../calls/reply.ts";
import { toUtf8 } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import { isTransient } from "../state/stubs.ts";

/** The runtime frames a response itself. */
const FRAMING = /^(content-length|transfer-encoding|connection|keep-alive|upgrade)$/i;

/** Replies hold users' text and share an origin with the dashboard, so a browser must not run them. */
export const SANDBOX = ["Content-Security-Policy", "sandbox"] as const;

export function toResponse({ status, headers, body }: Reply, stream?: ReadableStream): Response {
  const hasBody = status !== 204 && status !== 205 && status !== 304;
  const sent = [...headers.filter(([name]) => !FRAMING.test(name)), SANDBOX] as [string, string][];
  // Without "manual", workerd would compress a body that has a Content-Encoding a second time.
  return new Response(hasBody ? (stream ?? body) : null, { status, headers: sent, encodeBody: "manual" });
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
