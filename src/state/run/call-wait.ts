// The Worker's side of a verification's wait. It leaves a request with each operation object that it concerns, which
// answers only once enough calls match; and one with the run, which answers when another such operation is first used,
// or the run is deleted. So calls that the wait is not about cost it nothing.
import { waitUntil } from "cloudflare:workers";
import type { JsonObject } from "../../core/json.ts";
import type { When } from "../../inputs/rule.ts";
import type { Service } from "../../protocols/service.ts";
import type { Member } from "../address.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { operationStub } from "../operation/operation-object.ts";
import { within } from "../retry.ts";
import { carried } from "../rpc.ts";
import { type RunNews, runStub } from "./run-object.ts";

/** The calls that could next change a verification's outcome. */
export interface Wanted {
  service: Service;
  /** Any of the service's, where absent. */
  operation?: string;
  test: { when?: When; valid?: boolean; variables: JsonObject };
  /** The calls up to this stamp have been counted. */
  after: number;
  /** How many more it takes. */
  count: number;
}

/** The Worker's own timer ends a wait. An object's only frees it where the Worker is gone. */
const GRACE_MS = 1000;

export class CallWait {
  readonly #id = newKey();
  readonly #members: Member[] = [];
  /** The operation objects that may still hold a request of this wait. */
  readonly #holding = new Set<Member>();
  #createdAt?: number;
  #round = 0;

  constructor(
    readonly env: Env,
    readonly run: string,
    readonly deadline: number,
  ) {}

  get #timeoutMs(): number {
    return Math.max(this.deadline - Date.now(), 0) + GRACE_MS;
  }

  /** Resolves to nothing where the object has seen enough, and never needs to otherwise. */
  async #askOperation(member: Member, wanted: Wanted, count: number): Promise<undefined> {
    const { service, after, test } = wanted;
    const awaited = { hash: service.hash, operation: member.operation ?? "", after, count, test: carried(test) };
    const round = this.#round;
    this.#holding.add(member);
    await operationStub(this.env, member).wait(this.#id, this.#timeoutMs, awaited);
    if (round === this.#round) this.#holding.delete(member);
  }

  #askRun({ service, operation }: Wanted): Promise<RunNews> {
    const wait = { id: this.#id, timeoutMs: this.#timeoutMs, createdAt: this.#createdAt, known: this.#members.length };
    return runStub(this.env, this.run).wait({ ...wait, service: service.name, operation });
  }

  /** Returns once such calls may have come, or the time is up. False where the run was deleted. */
  async until(wanted: Wanted): Promise<boolean> {
    if (this.#round++ === 0) this.#createdAt = await runStub(this.env, this.run).open(this.run);
    const { service, operation, count } = wanted;
    const isWanted = (member: Member) =>
      member.service === service.name &&
      member.operation !== null &&
      (operation ?? member.operation) === member.operation;
    const asked: Promise<undefined>[] = [];
    for (let members = this.#members; ; ) {
      // For `count` calls to come, one of the operations must get at least its share. A later one gets no share.
      const concerned = members.filter(isWanted);
      const share = asked.length === 0 ? Math.ceil(count / concerned.length) : 1;
      asked.push(...concerned.map((member) => this.#askOperation(member, wanted, share)));
      const news = await within(Promise.race([this.#askRun(wanted), ...asked]), this.deadline - Date.now());
      if (!news) return true;
      if ("isDeleted" in news) return false;
      members = news.joined;
      this.#members.push(...members);
    }
  }

  /** Frees the objects, which are billed for as long as they hold a request. */
  end(): void {
    if (this.#round++ === 0) return;
    const freed = [
      runStub(this.env, this.run).endWait(this.#id),
      ...[...this.#holding].map((member) => operationStub(this.env, member).endWait(this.#id)),
    ];
    waitUntil(Promise.allSettled(freed));
  }
}
