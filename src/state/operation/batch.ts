import type { Call } from "../../calls/call.ts";
import type { HttpReply } from "../../calls/reply.ts";
import { NO_BYTES, toUtf8 } from "../../core/bytes.ts";
import type { Entry } from "../../journal/entry.ts";
import type { Answer, Relayed } from "../../rules/answer.ts";

// The format of a journal row. A row holds a batch of calls: JSON that describes them, and their bodies end to end.

/** A body's offset and length in its row. A body that is too large for a row has a storage key instead. */
type BodyLocation = [offset: number, length: number] | string;

type RowCall = Omit<Entry, "call" | "answer"> & {
  key: string;
  relayed?: Relayed;
  webhookBytes?: number;
  call: Omit<Call, "body"> & { body: BodyLocation };
  answer?: Omit<Answer, "reply"> & { reply: number };
};

interface RowJson {
  calls: RowCall[];
  replies: (Omit<HttpReply, "body"> & { body: BodyLocation })[];
}

/** `key` is the idempotency key that the Worker gave the call. The object recognises a retry by it. */
export type KeyedEntry = Entry & {
  key: string;
  /** Where a rule forwards the call to. It is stored so that a retry from the Worker gets the same result. */
  relayed?: Relayed;
  /** Set if the call has webhooks: roughly their size in storage. They change later, so they are not in the row. */
  webhookBytes?: number;
};

/**
 * An entry as read from its row. A large body is left empty, and `largeBody` or `largeReply` is the key by which to
 * fetch it separately.
 */
export type StoredEntry = KeyedEntry & { largeBody?: string; largeReply?: string };

const LARGE_BODY_BYTES = 256 * 1024;
const NOT_ASCII = /[\u0080-\uffff]/;

/** Fills one row. A reply that several of its calls got is stored once. */
export class BatchWriter {
  readonly #calls: string[] = [];
  readonly #replies: string[] = [];
  readonly #replyIndexes = new Map<HttpReply, number>();
  readonly bodies: Uint8Array[] = [];
  #bodiesBytes = 0;
  #jsonBytes = 0;
  /** The size of the row, plus the large bodies and webhooks that are stored outside it. */
  totalBytes = 0;
  lastStamp = 0;

  constructor(readonly storeLarge: (stamp: number, side: "call" | "reply", body: Uint8Array) => string) {}

  get count(): number {
    return this.#calls.length;
  }

  get rowBytes(): number {
    return this.#bodiesBytes + this.#jsonBytes;
  }

  #addBody(stamp: number, side: "call" | "reply", body: Uint8Array): BodyLocation {
    this.totalBytes += body.length;
    if (body.length > LARGE_BODY_BYTES) return this.storeLarge(stamp, side, body);
    this.bodies.push(body);
    this.#bodiesBytes += body.length;
    return [this.#bodiesBytes - body.length, body.length];
  }

  #write(list: string[], value: unknown): number {
    const json = JSON.stringify(value);
    const bytes = NOT_ASCII.test(json) ? toUtf8(json).length : json.length;
    this.#jsonBytes += bytes;
    this.totalBytes += bytes;
    return list.push(json) - 1;
  }

  #replyIndex(stamp: number, reply: HttpReply): number {
    const index =
      this.#replyIndexes.get(reply) ??
      this.#write(this.#replies, { ...reply, body: this.#addBody(stamp, "reply", reply.body) });
    this.#replyIndexes.set(reply, index);
    return index;
  }

  add({ stamp, key, call, answer, hint, missed, relayed, webhookBytes }: KeyedEntry): void {
    const stored: RowCall = {
      stamp,
      key,
      call: { ...call, body: this.#addBody(stamp, "call", call.body) },
      answer: answer && { ...answer, reply: this.#replyIndex(stamp, answer.reply) },
      hint,
      missed,
      relayed,
      webhookBytes,
    };
    this.totalBytes += webhookBytes ?? 0;
    this.#write(this.#calls, stored);
    this.lastStamp = stamp;
  }

  get json(): string {
    return `{"calls":[${this.#calls}],"replies":[${this.#replies}]}`;
  }
}

export function readBatch(json: string, bodies: Uint8Array): StoredEntry[] {
  const row: RowJson = JSON.parse(json);
  // Each body is a copy, as RPC would send the whole buffer behind a view.
  const bodyAt = (location: BodyLocation) =>
    typeof location === "string" ? NO_BYTES : bodies.slice(location[0], location[0] + location[1]);
  const keyAt = (location: BodyLocation | undefined) => (typeof location === "string" ? location : undefined);
  const replies = row.replies.map((reply) => ({ ...reply, body: bodyAt(reply.body) }));
  return row.calls.map(({ call, answer, ...entry }) => ({
    ...entry,
    call: { ...call, body: bodyAt(call.body) },
    answer: answer && { ...answer, reply: replies[answer.reply] as HttpReply },
    largeBody: keyAt(call.body),
    largeReply: keyAt(answer && row.replies[answer.reply]?.body),
  }));
}
