// The live feed. While a socket is open, each operation object sets `isWatched` in its answers, and the Worker then
// notifies the run. The run reads the journal, and sends each socket the calls after that socket's own cursor. So no
// call is skipped or sent twice, the next notification makes up for a lost one, and the run's object can hibernate
// between calls.
import { waitUntil } from "cloudflare:workers";
import { describeEvent } from "../../journal/describe.ts";
import type { Address, Member } from "../address.ts";
import type { Env } from "../env.ts";
import type { FeedSocket, Host } from "../host.ts";
import { operationStub } from "../operation/operation-object.ts";
import { Turns } from "../turns.ts";
import type { Roster } from "./roster.ts";
import { type MemberSource, RunJournal, readEntry } from "./run-journal.ts";

/** A socket's cursor in the journal. It is attached to the socket, so it survives hibernation. */
interface Attachment {
  after?: string;
}

function send(socket: FeedSocket, message: string): void {
  if (socket.readyState === WebSocket.OPEN) socket.send(message);
}

export class Feed {
  readonly #turns = new Turns();
  /** Orders the `setWatched` requests to members, so that an earlier "stop" cannot overtake a later "start". */
  readonly #watching = new Turns();
  /** A catch-up that is queued but has not begun. It will cover any call that is reported now. */
  #next?: Promise<void>;

  constructor(
    readonly host: Host,
    readonly env: Env,
    readonly roster: () => Roster,
  ) {}

  readonly #members: MemberSource = (until) => this.roster().sealedMembers(until);

  get #sockets(): FeedSocket[] {
    return this.host.sockets().filter(({ readyState }) => readyState === WebSocket.OPEN);
  }

  get hasSockets(): boolean {
    return this.#sockets.length > 0;
  }

  /** Opens a socket for the calls after the id `after`. "start" gives all calls, and null gives only future calls. */
  async accept(after: string | null): Promise<WebSocket> {
    const cursor = after ?? (await RunJournal.open(this.env, this.#members, { expected: 0, isInRun: true })).end;
    const { 0: client, 1: server } = new WebSocketPair();
    this.host
      .acceptSocket(server)
      .serializeAttachment({ after: cursor === "start" ? undefined : cursor } satisfies Attachment);
    const watch = (member: Member) => operationStub(this.env, member).setWatched(true);
    await this.#watching.take(() => Promise.all(this.roster().members.map(watch)));
    waitUntil(this.#catchUp());
    return client;
  }

  /**
   * Handles the news that a member has new calls, or an upstream's answer. If no socket is open, the member is told to
   * stop reporting.
   */
  async report(address: Address, settledStamp: number | undefined): Promise<void> {
    if (!this.hasSockets)
      return this.#watching.take(() =>
        this.hasSockets ? undefined : operationStub(this.env, address).setWatched(false),
      );
    const member = this.roster().find(address);
    if (member && settledStamp) await this.#update(member, settledStamp);
    await this.#catchUp();
  }

  #catchUp(): Promise<void> {
    this.#next ??= this.#turns.take(async () => {
      this.#next = undefined;
      await this.#forEachSocket(async (socket, after) => {
        const journal = await RunJournal.open(this.env, this.#members, {
          after,
          skipsLargeBodies: true,
          isInRun: true,
        });
        for await (const entry of journal) send(socket, JSON.stringify(describeEvent(entry)));
        socket.serializeAttachment({ after: journal.end } satisfies Attachment);
      });
    });
    return this.#next;
  }

  /** Sends a call again once its upstream has answered, to the sockets that have already received the call. */
  #update(member: Member, stamp: number): Promise<void> {
    return this.#turns.take(() => {
      let reading: ReturnType<typeof readEntry> | undefined;
      return this.#forEachSocket(async (socket, after = "") => {
        reading ??= readEntry(this.env, member, stamp, true);
        const entry = await reading;
        if (entry && entry.id <= after) send(socket, JSON.stringify(describeEvent(entry)));
      });
    });
  }

  /** Serves the sockets one at a time, since each reads its own pages of the journal into memory. */
  async #forEachSocket(serve: (socket: FeedSocket, after: string | undefined) => Promise<void>): Promise<void> {
    for (const socket of this.#sockets) {
      await serve(socket, (socket.deserializeAttachment() as Attachment).after).catch(() => {
        // The client reconnects from the last call it got.
        if (socket.readyState === WebSocket.OPEN) socket.close(1011, "The journal could not be read.");
      });
    }
  }

  close(): void {
    for (const socket of this.#sockets) socket.close(1000, "The run was deleted.");
  }
}
