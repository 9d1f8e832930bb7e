// The live feed. While a socket is open, each operation object says in its answers that it is watched, and the Worker
// then tells the run. The run sends each socket the calls after that socket's own place, by reading the journal. So none
// is skipped or sent twice, word that gets lost is made up for by the next, and the object can hibernate between calls.
import { waitUntil } from "cloudflare:workers";
import { describeEvent } from "../../journal/describe.ts";
import type { Address, Member } from "../address.ts";
import type { Env } from "../env.ts";
import type { FeedSocket, Host } from "../host.ts";
import { operationStub } from "../operation/operation-object.ts";
import { Turns } from "../turns.ts";
import type { Roster } from "./roster.ts";
import { type MemberSource, RunJournal, readEntry } from "./run-journal.ts";

/** A socket's place in the journal. It is kept on the socket, so it survives hibernation. */
interface Attachment {
  after?: string;
}

function send(socket: FeedSocket, message: string): void {
  if (socket.readyState === WebSocket.OPEN) socket.send(message);
}

export class Feed {
  readonly #turns = new Turns();
  /** Objects are told to start and to stop reporting in turn, so that the last word is the right one. */
  readonly #watching = new Turns();
  /** A reading that has not begun, and so will cover whatever is reported now. */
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

  /** Opens a socket for the calls after an id; after `start` for all, and after none for those still to come. */
  async accept(after: string | null): Promise<WebSocket> {
    const place = after ?? (await RunJournal.open(this.env, this.#members, { expected: 0, isInRun: true })).end;
    const { 0: client, 1: server } = new WebSocketPair();
    this.host
      .acceptSocket(server)
      .serializeAttachment({ after: place === "start" ? undefined : place } satisfies Attachment);
    const watch = (member: Member) => operationStub(this.env, member).setWatched(true);
    await this.#watching.take(() => Promise.all(this.roster().members.map(watch)));
    waitUntil(this.#catchUp());
    return client;
  }

  /** A member has new calls, or an upstream's answer. If nobody watches any more, the member is told so. */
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

  /** Sends a call again, now that its upstream has answered, to the sockets that have had it. */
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

  /** One at a time, since each reading takes its own pages of memory. */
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
