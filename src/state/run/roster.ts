import { InputError } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { type Address, isReserved, type Member, operationName } from "../address.ts";
import { nextStamp, sealedByClock } from "../clock.ts";
import { type Store, sortable } from "../store.ts";

/** A run's members. Any member that joins later will stamp its calls higher than `sealed`. */
export interface SealedMembers {
  members: Member[];
  sealed: number;
}

const PREFIX = "member/";
const SEALED = "sealed";

/** The operation objects of one run. */
export class Roster {
  readonly members: Member[];
  readonly #byName: Map<string, Member>;
  #sealed: number;

  constructor(readonly store: Store) {
    this.members = store.list(PREFIX);
    this.#byName = new Map(this.members.map((member) => [operationName(member), member]));
    this.#sealed = store.json(SEALED) ?? 0;
  }

  find(address: Address): Member | undefined {
    return this.#byName.get(operationName(address));
  }

  /**
   * Throws if the run has no room for another operation. Anyone can call `default`, and it never expires, so operations
   * whose names callers make up have a lower limit there.
   */
  #checkRoom({ run, service: called }: Address, isInvented: boolean): void {
    const { members } = this;
    if (members.length >= LIMITS.operationsPerRun)
      throw new InputError(
        `The run "${run}" is at its limit of ${LIMITS.operationsPerRun} operations. Delete it, or use another run.`,
      );
    if (!isInvented || !isReserved(run)) return;
    if (members.filter(({ service }) => service === called).length < LIMITS.inventedOperations) return;
    const remedy = "Give this operation a rule, call it in a run of its own, or delete the run.";
    const message = `The run "${run}" is at its limit of ${LIMITS.inventedOperations} names of operations in "${called}". ${remedy}`;
    throw new InputError(message, { status: 404 });
  }

  add(address: Address, isInvented: boolean): Member {
    const known = this.find(address);
    if (known) return known;
    this.#checkRoom(address, isInvented);
    const { run, service, operation } = address;
    const member = { run, service, operation, index: this.members.length };
    this.members.push(member);
    this.#byName.set(operationName(member), member);
    this.store.putJson(PREFIX + sortable(member.index), member);
    return member;
  }

  /** Promises that members which join later will stamp their calls higher than `until`. `clock.ts` says why. */
  #seal(until: number): number {
    const sealed = Math.max(this.#sealed, sealedByClock());
    if (until <= sealed) return sealed;
    this.#sealed = until;
    if (this.store.exists) this.store.putJson(SEALED, until);
    return until;
  }

  sealedMembers(until: number): SealedMembers {
    return { members: [...this.members], sealed: this.#seal(until) };
  }

  /** A new member must stamp its calls higher than this. */
  get sealed(): number {
    return nextStamp(this.#sealed);
  }
}
