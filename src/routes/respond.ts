import { problemReply } from "../calls/problem.ts";
import type { HttpReply } from "../calls/reply.ts";
import { toUtf8 } from "../core/bytes.ts";
import { InputError, messageOf } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import { jsonPieces } from "../core/json-pieces.ts";
import { isStorageFull, isTransient } from "../state/retry.ts";

/** Headers that the runtime sets itself, so a reply's own values are dropped. */
const FRAMING = /^(content-length|transfer-encoding|connection|keep-alive|upgrade)$/i;

/** Replies hold users' text and share an origin with the dashboard, so a browser must not run them. */
const SANDBOX = ["Content-Security-Policy", "sandbox"] as const;

function initOf({ status, statusText, headers }: HttpReply): ResponseInit {
  const list = [...headers.filter(([name]) => !FRAMING.test(name)), SANDBOX] as [string, string][];
  // workerd reads headers several times faster from an object than from a list. Only repeated names need the list.
  const record = Object.fromEntries(list);
  // Without "manual", workerd would compress a body that has a Content-Encoding a second time.
  return {
    status,
    statusText,
    headers: Object.keys(record).length < list.length ? list : record,
    encodeBody: "manual",
  };
}

/** Caches the last response's status and headers. It omits the body, which would stay in memory until the next one. */
let last: (Omit<HttpReply, "body"> & { init: ResponseInit }) | undefined;

export const hasNoBody = (status: number): boolean => status === 204 || status === 205 || status === 304;

export function toResponse(reply: HttpReply, stream?: ReadableStream): Response {
  const { status, headers, body } = reply;
  // Calls that reached their operation object in one batch mostly share a reply, so the cache often hits.
  if (last?.headers !== headers || last.status !== status) last = { status, headers, init: initOf(reply) };
  return new Response(hasNoBody(status) ? null : (stream ?? body), last.init);
}

type Text = string | Iterable<string>;

const CHUNK_LENGTH = 64 * 1024;

/** Streams text as it is produced, joined into larger chunks. Each of `parts` is a string or an iterable of strings. */
export async function streamText(contentType: string, parts: AsyncIterator<Text> | Iterator<Text>): Promise<Response> {
  let pieces: Iterator<string> | undefined;
  async function pull(controller: ReadableStreamDefaultController) {
    let text = "";
    while (text.length < CHUNK_LENGTH) {
      const piece = pieces?.next();
      if (piece && !piece.done) {
        text += piece.value;
        continue;
      }
      // The finished iterator may refer to a large call. Drop it, so that the call can be freed before the next loads.
      pieces = undefined;
      const { done, value } = await parts.next();
      if (done) {
        controller.enqueue(toUtf8(text));
        return controller.close();
      }
      if (typeof value === "string") text += value;
      else pieces = value[Symbol.iterator]();
    }
    controller.enqueue(toUtf8(text));
  }
  let firstChunk: Promise<void> | undefined;
  const body = new ReadableStream({ start: (controller) => (firstChunk = pull(controller)), pull });
  // Until the status is sent, a failure can still be answered as an error. After that it can only end the connection.
  await firstChunk;
  return new Response(body, { headers: [["Content-Type", contentType], [...SANDBOX]] });
}

/** Streams a result as JSON. Use it for a result that may contain a whole request or reply body. */
export const streamJson = (result: unknown) => streamText("application/json", [jsonPieces(result)].values());

/** Streams `{name: [...items]}`. `more` is called after the last item, and returns further members of the object. */
export function streamList(name: string, items: AsyncIterable<unknown>, more = (): object => ({})) {
  async function* parts() {
    yield `{"${name}":[`;
    let separator = "";
    for await (const item of items) {
      yield separator;
      yield jsonPieces(item);
      separator = ",";
    }
    yield `]${JSON.stringify(more())
      .replace(/^\{(?=")/, ",")
      .replace(/^\{/, "")}`;
  }
  return streamText("application/json", parts());
}

/** Explanations to append to the runtime's own errors. Each is chosen by how the error's message starts. */
const RUNTIME_HINTS = [
  ["internal error", ". The runtime hides the cause, which may be a full disk. The server's log has more."],
  ["Too many subrequests", " This is Cloudflare's limit for one request. Ask for one service or operation at a time."],
] as const;

/** Converts any error into the status and message that the user gets. */
export function asInputError(error: unknown): InputError {
  if (error instanceof InputError) return error;
  if (isStorageFull(error))
    return new InputError("The mock's storage is full. Delete some runs, or free space on its disk.", { status: 507 });
  if (isTransient(error)) return new InputError("The mock is overloaded or restarting. Try again.", { status: 503 });
  console.error(error instanceof Error ? (error.stack ?? error.message) : error);
  const message = messageOf(error);
  const hint = RUNTIME_HINTS.find(([start]) => message.startsWith(start))?.[1] ?? "";
  return new InputError(`edgemock failed: ${message}${hint}`, { status: 500 });
}

export const errorHeaders = ({ status, details }: InputError): [string, string][] =>
  Object.entries({ ...details.headers, ...(status === 503 && { "Retry-After": "1" }) });

const LONGEST_ECHOED_VALUE = 1000;

export function errorProblem(error: InputError): HttpReply {
  const { field, value } = error.details;
  const detail = field && !error.message.startsWith(field) ? `${field}: ${error.message}` : error.message;
  const isShort = (JSON.stringify(value) ?? "").length <= LONGEST_ECHOED_VALUE;
  return problemReply(
    error.status,
    detail,
    { field, value: isShort ? (value as Json) : undefined },
    errorHeaders(error),
  );
}

export const problemResponse = (thrown: unknown): Response => toResponse(errorProblem(asInputError(thrown)));
