import { describeEvent } from "../journal/describe.ts";
import type { Env } from "./env.ts";
import { type Member, RunJournal, readEntry } from "./run-journal.ts";

/** A socket's place in the journal. It is kept on the socket, so it survives hibernation. */
interface Attachment {
  after?: string;
}

function send(socket: WebSocket, message: string): void {
  if (socket.readyState === WebSocket.OPEN) socket.send(message);
}

/** Sends each WebSocket the calls after its own place, by reading the journal. So none is skipped or sent twice. */
export class Feed {
  #isSending = false;
  #isBehind = false;

  constructor(
    readonly state: DurableObjectState,
    readonly env: Env,
    readonly members: () => Member[],
  ) {}

  get hasSockets(): boolean {
    return this.state.getWebSockets().length > 0;
  }

  accept(after: string | undefined): WebSocket {
    const { 0: client, 1: server } = new WebSocketPair();
    this.state.acceptWebSocket(server);
    server.serializeAttachment({ after } satisfies Attachment);
    return client;
  }

  async catchUp(): Promise<void> {
    this.#isBehind = true;
    if (this.#isSending) return;
    this.#isSending = true;
    try {
      while (this.#isBehind) {
        this.#isBehind = false;
        await Promise.all(this.state.getWebSockets().map((socket) => this.#sendNew(socket)));
      }
    } finally {
      this.#isSending = false;
    }
  }

  async #sendNew(socket: WebSocket): Promise<void> {
    try {
      const { after } = socket.deserializeAttachment() as Attachment;
      const journal = await RunJournal.open(this.env, this.members, { after, skipsLargeBodies: true });
      for await (const entry of journal) send(socket, JSON.stringify(describeEvent(entry)));
      socket.serializeAttachment({ after: journal.end } satisfies Attachment);
    } catch {
      // The client reconnects from the last call it got.
      if (socket.readyState === WebSocket.OPEN) socket.close(1011, "The journal could not be read.");
    }
  }

  /** Sends a call again, now that its upstream has answered. */
  async update(member: Member, stamp: number): Promise<void> {
    const entry = await readEntry(this.env, member, stamp, true);
    for (const socket of this.state.getWebSockets()) {
      const { after = "" } = socket.deserializeAttachment() as Attachment;
      if (entry && entry.id <= after) send(socket, JSON.stringify(describeEvent(entry)));
    }
  }

  close(): void {
    for (const socket of this.state.getWebSockets()) socket.close(1000, "The run was deleted.");
  }
}
