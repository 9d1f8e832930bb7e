// All that an object needs from the platform that it runs on. `hosts/` has the two implementations: Durable Objects,
// and plain memory.
import type { Store } from "./store.ts";

export type FeedSocket = Pick<
  WebSocket,
  "readyState" | "send" | "close" | "serializeAttachment" | "deserializeAttachment"
>;

export interface Host {
  readonly store: Store;
  /** An object has a single alarm, which calls the object's `alarm` method. */
  setAlarm(time: number): void;
  deleteAlarm(): void;
  /** Waits briefly, so that calls which arrive at about the same time can share one commit. */
  gather(): Promise<void>;
  /** Throws away the object's memory, so that it starts again from its store. */
  abort(reason: string): void;
  acceptSocket(socket: WebSocket): FeedSocket;
  sockets(): FeedSocket[];
}

/** What the feed answers to any message from its client. */
export const FEED_ONLY_SENDS = '{"error":"This feed only sends."}';
