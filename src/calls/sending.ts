import type { HeaderList } from "./reply.ts";

/** Describes how to forward a call to another server, whose response becomes the reply. */
export interface Relay {
  /** The full URL, with its path and query. */
  url: string;
  /** These replace the call's headers of the same names. */
  headers: HeaderList;
  /** The lower-case names of the call's headers that are not forwarded. */
  withheld: string[];
  /** These replace the headers of the same names in the server's response. */
  replyHeaders: HeaderList;
}

/** How a reply reaches its caller. */
export interface Sending {
  delayMs?: number;
  network?: "cut" | "hang" | "garbage" | "drip";
  /** For a service that signs its replies: "none" leaves this reply unsigned, and "wrong" gives it a bad signature. */
  signature?: "none" | "wrong";
  /** After the delay, the body is sent in `pieces` chunks, spread over `totalMs`. */
  pace?: { pieces: number; totalMs: number };
  /** Set if the reply has yet to be fetched from another server. */
  relay?: Relay;
}
