import type { JsonObject } from "../core/json.ts";
import { type HeaderList, type HttpReply, textReply } from "./reply.ts";

const TITLES: Record<number, string> = {
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  406: "Not Acceptable",
  409: "Conflict",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  426: "Upgrade Required",
  500: "Internal Server Error",
  502: "Bad Gateway",
  503: "Service Unavailable",
  504: "Gateway Timeout",
  507: "Insufficient Storage",
  508: "Loop Detected",
};

/** An error reply in the "problem details" format of RFC 9457. */
export function problemReply(
  status: number,
  detail: string,
  members: Partial<JsonObject> = {},
  headers: HeaderList = [],
): HttpReply {
  const problem = { type: "about:blank", title: TITLES[status] ?? "Error", status, detail, ...members };
  return textReply(status, "application/problem+json", JSON.stringify(problem), headers);
}
