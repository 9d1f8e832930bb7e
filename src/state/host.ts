// All that an object needs from where it runs. `hosts/` has the two hosts: Durable Objects, and plain memory.
import type { Store } from "./store.ts";

export type FeedSocket = Pick<
  WebSocket,
  "readyState" | "send" | "close" | "serializeAttachment" | "deserializeAttachment"
>;

export interface Host {
  readonly store: Store;
  /** An object has one alarm, which calls its method `alarm`. */
  setAlarm(time: number): void;
  deleteAlarm(): void;
  /** Resolves when calls that were to share a commit have had time to arrive. */
  gather(): Promise<void>;
  /** Throws away the object's memory, so that it starts again from its store. */
  abort(reason: string): void;
  acceptSocket(socket: WebSocket): FeedSocket;
  sockets(): FeedSocket[];
}

/** What the feed answers to any message from its client. */
export const FEED_ONLY_SENDS = '{"error":"This feed only sends."}';
