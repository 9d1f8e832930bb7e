import type { Call } from "../calls/call.ts";
import type { HeaderList } from "../calls/reply.ts";
import type { NearestRule } from "../inputs/api.ts";
import type { RecordedWebhook } from "../inputs/webhook.ts";
import type { MissedRule } from "../protocols/miss.ts";
import type { Answer } from "../rules/answer.ts";

/** A webhook's request, or the receiver's answer. `body` is in base64, and only its start is kept. */
export interface KeptMessage {
  headers: HeaderList;
  body: string;
}

/** What the journal keeps of one webhook. */
export type KeptWebhook = Omit<RecordedWebhook, "headers" | "body" | "bodyEncoding" | "answer"> &
  KeptMessage & { answer?: KeptMessage };

/** What the journal keeps of one call. */
export interface Entry {
  /** The call's time in microseconds since 1970, adjusted to be unique. A run's calls are ordered by it. */
  stamp: number;
  call: Call;
  /** Absent while an upstream or callout has not answered. */
  answer?: Answer;
  hint?: string;
  missed?: MissedRule;
  /** The releases `c84aa41` and `b5c7c15` stored the nearest rule here, already in words, and had no `missed`. */
  nearest?: NearestRule;
  webhooks?: KeptWebhook[];
}

/** The service name under which the journal files a call whose URL leads to no service. */
export const NO_SERVICE = "(no service)";

/** An entry as a run lists it. */
export interface RunEntry extends Entry {
  id: string;
  service: string;
  operation: string | null;
}

/** A call's position in a run's journal: its stamp, and the index of the operation object that recorded it. */
export interface Position {
  stamp: number;
  index: number;
}

export const callId = ({ stamp, index }: Position): string =>
  `${stamp.toString(36).padStart(11, "0")}-${index.toString(36)}`;

export function positionOf(id: string | undefined): Position {
  const [stamp = 0, index = 0] = id?.split("-").map((part) => Number.parseInt(part, 36)) ?? [];
  return { stamp, index };
}

/**
 * Converts a cursor into a stamp for one operation object. A reader who has seen the call `id` has seen all calls of
 * the object at `index` up to the returned stamp. Calls with equal stamps are ordered by index.
 */
export function lastSeenStamp(id: string | undefined, index: number): number {
  const seen = positionOf(id);
  return seen.stamp - Number(index > seen.index);
}

export const timeOf = (stamp: number): string => new Date(stamp / 1000).toISOString();
