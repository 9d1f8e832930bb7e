import { type HeaderList, type HttpReply, headerOf, mergeHeaders } from "../../calls/reply.ts";
import { LIMITS } from "../../core/limits.ts";
import { type Answer, CUT_ON_PURPOSE, readingMs } from "../../rules/answer.ts";
import { seededRandom } from "../../rules/random.ts";
import { within } from "../../state/retry.ts";
import { hasNoBody, toResponse } from "../respond.ts";

const DRIP_PIECES = 20;
const DEFAULT_DRIP_MS = 2000;
const GARBAGE_BYTES = 256;

/** An answer, with the work to do after its reply has been sent. */
export type Outgoing = Answer & { afterwards?: () => Promise<void> };

/** A response, and a promise that settles when the runtime has read the last of its body. */
type StreamedResponse = [response: Response, sent: Promise<unknown>];

/** Sends half the body and then ends the connection. The declared length is longer, so every client notices. */
function cut(reply: HttpReply): StreamedResponse {
  const { readable, writable } = new FixedLengthStream(reply.body.length + 1);
  const writer = writable.getWriter();
  const written = writer.write(reply.body.subarray(0, reply.body.length >> 1)).then(() => scheduler.wait(10));
  const response = toResponse({ ...reply, status: reply.status === 204 ? 200 : reply.status }, readable);
  return [response, written.then(() => writer.abort(CUT_ON_PURPOSE))];
}

function drip(reply: HttpReply, totalMs: number, mostPieces = DRIP_PIECES): StreamedResponse {
  const size = Math.ceil(reply.body.length / mostPieces) || 1;
  const pieces = Math.ceil(reply.body.length / size);
  const { readable, writable } = new IdentityTransformStream();
  async function write(writer: WritableStreamDefaultWriter) {
    for (let sent = 0; sent < pieces; sent++) {
      if (sent > 0) await scheduler.wait(totalMs / (pieces - 1));
      await writer.write(reply.body.subarray(sent * size, (sent + 1) * size));
    }
    await writer.close();
  }
  return [toResponse(reply, readable), write(writable.getWriter())];
}

function whole(reply: HttpReply): StreamedResponse {
  const { readable, writable } = new FixedLengthStream(reply.body.length);
  const writer = writable.getWriter();
  return [toResponse(reply, readable), writer.write(reply.body).then(() => writer.close())];
}

/** Browser clients may read any reply: a mock has nothing to protect, and its users run on many origins. */
function corsHeaders(request: Request, exposed: HeaderList): [string, string][] {
  const origin = request.headers.get("origin");
  if (origin === null) return [];
  return [
    ["Access-Control-Allow-Origin", origin],
    ["Access-Control-Allow-Credentials", "true"],
    ["Access-Control-Expose-Headers", exposed.map(([name]) => name).join(", ")],
    ["Vary", "Origin"],
  ];
}

export function preflight(request: Request): Response | undefined {
  const method = request.method === "OPTIONS" ? request.headers.get("access-control-request-method") : null;
  if (method === null) return undefined;
  const allowed = [
    ["Access-Control-Allow-Methods", method],
    ["Access-Control-Allow-Headers", request.headers.get("access-control-request-headers") ?? ""],
    ["Access-Control-Max-Age", "600"],
  ];
  return new Response(null, { status: 204, headers: [...corsHeaders(request, []), ...allowed] });
}

const garbage = () => Uint8Array.from({ length: GARBAGE_BYTES }, (_byte, index) => seededRandom(0, index) * 256);

/** A reply to HEAD has no body to measure, so it keeps its stated Content-Length. The runtime sets it for others. */
function withStatedLength(response: Response, { headers }: HttpReply): Response {
  const length = headerOf(headers, "content-length")?.trim() ?? "";
  if (!/^\d+$/.test(length)) return response;
  const bare = new Response(null, response);
  bare.headers.set("Content-Length", length);
  return bare;
}

/** Sends an answer. Delays pass here, in the Worker, since an object that waits is billed for the time. */
export async function send(answer: Outgoing, request: Request, context: ExecutionContext): Promise<Response> {
  const { delayMs, network, pace, afterwards } = answer;
  const cors = corsHeaders(request, answer.reply.headers);
  const headed =
    cors.length > 0 ? { ...answer.reply, headers: mergeHeaders(cors, answer.reply.headers) } : answer.reply;
  const reply = network === "garbage" && !pace ? { ...headed, body: garbage() } : headed;
  const isHead = request.method === "HEAD";
  const framed = (response: Response) => (isHead ? withStatedLength(response, reply) : response);
  const startSending = ([response, sent]: StreamedResponse, takesMs = 0) => {
    // For HEAD and for statuses without a body, the runtime reads no body and sends the headers at once.
    const isBodiless = isHead || hasNoBody(response.status);
    const ended = sent.catch(() => {});
    context.waitUntil(within(ended, isBodiless ? 0 : takesMs + readingMs(reply)).then(afterwards));
    return framed(response);
  };

  if (network === "drip") return startSending(drip(reply, delayMs ?? DEFAULT_DRIP_MS), delayMs ?? DEFAULT_DRIP_MS);
  const hangs = network === "hang" && delayMs === undefined;
  // No client waits for a hanging reply to end, so its webhooks are sent at once.
  if (hangs && afterwards) context.waitUntil(afterwards());
  if (hangs || delayMs) await scheduler.wait(delayMs ?? LIMITS.delayMs);
  if (network === "cut" || network === "hang") return startSending(cut(reply));
  if (!pace) return afterwards ? startSending(whole(reply)) : framed(toResponse(reply));
  // Each piece is sent after its share of the total time, so there is a wait before the first piece too.
  const shareMs = pace.totalMs / Math.max(Math.min(pace.pieces, reply.body.length), 1);
  await scheduler.wait(shareMs);
  return startSending(drip(reply, pace.totalMs - shareMs, pace.pieces), pace.totalMs - shareMs);
}
