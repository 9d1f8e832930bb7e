import { parseMediaType } from "../../calls/media-type.ts";
import { textReply } from "../../calls/reply.ts";
import { InputError } from "../../core/errors.ts";
import { writeExactJson } from "../../core/exact-json.ts";
import { type Json, parseExactJson, withinValueLimit } from "../../core/json.ts";
import { decodeText } from "../../core/text.ts";
import type { Service } from "../../protocols/service.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { asStrictJson } from "../../wiremock/lenient-json.ts";
import type { Exchange } from "../exchange.ts";
import { toResponse } from "../respond.ts";

/** One request to the admin API, which sees one service in one run. */
export interface Admin {
  exchange: Exchange;
  run: RunHandle;
  service: Service;
  /** Whether the caller may read the stubs from the service's folder. A caller with only a run's token may not. */
  readsFolder: boolean;
  /** What stands for `{id}` in the route's path, decoded. */
  id: string;
}

/** Handlers by `METHOD /path`. A result that is not a `Response` is sent as JSON, and undefined as an empty 200. */
export type AdminRoutes = Record<string, (admin: Admin) => unknown>;

/** Reading comments and single quotes takes many times the text's memory, so a longer body must be strict JSON. */
const LONGEST_LENIENT_BODY = 1024 * 1024;

const parse = (text: string) => parseExactJson(withinValueLimit(text, "[{,"));

/** Reads JSON that may have comments and single quotes. An empty body is refused unless `ifEmpty` is given. */
export async function readBody({ exchange }: Admin, ifEmpty?: Json): Promise<Json> {
  const { charset } = parseMediaType(exchange.request.headers.get("content-type") ?? "").parameters;
  const text = decodeText(await exchange.bytes(), charset);
  if (!text.trim()) {
    if (ifEmpty === undefined) throw new InputError("The request's body is empty. This route needs JSON.");
    return ifEmpty;
  }
  try {
    return parse(text);
  } catch (error) {
    if (text.length > LONGEST_LENIENT_BODY) throw error;
    return parse(asStrictJson(text));
  }
}

export const jsonResponse = (status: number, json: unknown, headers: [string, string][] = []): Response =>
  toResponse(textReply(status, "application/json", writeExactJson(json), headers));
