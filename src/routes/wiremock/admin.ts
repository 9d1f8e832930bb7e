import { textReply } from "../../calls/reply.ts";
import { writeExactJson } from "../../core/exact-json.ts";
import type { Service } from "../../protocols/service.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import type { Exchange } from "../exchange.ts";
import { toResponse } from "../respond.ts";

/** One request to the admin API, which sees one service in one run. */
export interface Admin {
  exchange: Exchange;
  run: RunHandle;
  service: Service;
  /** Whether the caller may read the folder's stubs. A caller with only a run's token may not. */
  readsFolder: boolean;
  /** What stands for `{id}` in the route's path, decoded. */
  id: string;
}

/** Routes by `METHOD /path`. A result that is no response is sent as JSON, and none as an empty 200. */
export type AdminRoutes = Record<string, (admin: Admin) => unknown>;

export const jsonResponse = (status: number, json: unknown, headers: [string, string][] = []): Response =>
  toResponse(textReply(status, "application/json", writeExactJson(json), headers));
