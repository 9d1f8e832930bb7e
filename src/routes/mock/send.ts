import { type HeaderList, mergeHeaders, type Reply } from "../../calls/reply.ts";
import { LIMITS } from "../../core/limits.ts";
import { type Answer, CUT_ON_PURPOSE } from "../../rules/answer.ts";
import { seededRandom } from "../../rules/random.ts";
import { toResponse } from "../respond.ts";

const DRIP_PIECES = 20;
const DEFAULT_DRIP_MS = 2000;
const GARBAGE_BYTES = 256;

/** Half the body, then the connection ends. The declared length makes every client notice. */
function cut(reply: Reply, context: ExecutionContext): Response {
  const { readable, writable } = new FixedLengthStream(reply.body.length + 1);
  const writer = writable.getWriter();
  const written = writer.write(reply.body.subarray(0, reply.body.length >> 1)).then(() => scheduler.wait(10));
  context.waitUntil(written.then(() => writer.abort(CUT_ON_PURPOSE)).catch(() => {}));
  return toResponse({ ...reply, status: reply.status === 204 ? 200 : reply.status }, readable);
}

function drip(reply: Reply, totalMs: number, mostPieces = DRIP_PIECES): Response {
  const size = Math.ceil(reply.body.length / mostPieces) || 1;
  const pieces = Math.ceil(reply.body.length / size);
  let sent = 0;
  const stream = new ReadableStream({
    async pull(controller) {
      if (sent > 0) await scheduler.wait(totalMs / Math.max(pieces - 1, 1));
      controller.enqueue(reply.body.subarray(sent * size, ++sent * size));
      if (sent >= pieces) controller.close();
    },
  });
  return toResponse(reply, stream);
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

/** Sends an answer. Delays pass here, in the Worker, since an object that waits is billed for the time. */
export async function send(
  { reply: chosen, delayMs, network, pace }: Answer,
  request: Request,
  context: ExecutionContext,
): Promise<Response> {
  const cors = corsHeaders(request, chosen.headers);
  const reply = cors.length > 0 ? { ...chosen, headers: mergeHeaders(cors, chosen.headers) } : chosen;
  if (network === "drip") return drip(reply, delayMs ?? DEFAULT_DRIP_MS);
  const waitMs = delayMs ?? (network === "hang" ? LIMITS.delayMs : 0);
  if (waitMs > 0) await scheduler.wait(waitMs);
  if (network === "cut" || network === "hang") return cut(reply, context);
  if (pace) {
    // Each piece follows its share of the time, the first one too.
    const shareMs = pace.totalMs / Math.max(Math.min(pace.pieces, reply.body.length), 1);
    await scheduler.wait(shareMs);
    return drip(reply, pace.totalMs - shareMs, pace.pieces);
  }
  if (network !== "garbage") return toResponse(reply);
  return toResponse({
    ...reply,
    body: Uint8Array.from({ length: GARBAGE_BYTES }, (_byte, index) => seededRandom(0, index) * 256),
  });
}
