import { NO_BYTES } from "../../core/bytes.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { Service } from "../../protocols/service.ts";
import type { Answer } from "../../rules/answer.ts";
import type { Queued } from "../../rules/choose.ts";
import type { Address } from "../address.ts";
import { mayBeOpen } from "../catalog/run-list.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { pageSize } from "../pages.ts";
import { accepted, isRefused, notOpen } from "../refused.ts";
import { retrying } from "../retry.ts";
import { carried } from "../rpc.ts";
import { sendCall } from "./call-groups.ts";
import type { CallRequest, CallResult } from "./call-request.ts";
import { deliver } from "./courier.ts";
import type { Errand } from "./errand.ts";
import { operationStub } from "./operation-object.ts";
import { type NumberedReply, numberedReply } from "./readings.ts";
import type { NewRule } from "./stored-rules.ts";

/** One operation of one run, as the Worker uses it. A request that is lost on its way is sent again, and acts once. */
export class OperationHandle {
  constructor(
    readonly env: Env,
    readonly address: Address,
  ) {}

  async call(service: Service, request: CallRequest): Promise<CallResult> {
    const { run } = this.address;
    return request.opensRun || (await mayBeOpen(this.env, run)) ? sendCall(this.env, service, request) : notOpen(run);
  }

  /** Gives a forwarded call what its upstream or callout answered, and returns the answer to send. */
  async settle(service: Service, request: CallRequest, forwarded: { stamp: number; data?: Json }, given: Answer) {
    const { stamp, data } = forwarded;
    // The object has the request's body already, and RPC could not carry two bodies at the limit.
    const values = [{ ...request, call: { ...request.call, body: NO_BYTES } }, stamp, given, data];
    const { env, address } = this;
    const delivery = {
      address,
      method: "settle",
      values: () => values,
      opensRun: false,
      service,
      settles: stamp,
    } as const;
    const answer = await deliver<Answer>(env, delivery);
    // The run was deleted while the upstream was answering.
    return isRefused(answer) ? given : answer;
  }

  async #setUp<T>(method: Errand["method"], ...values: unknown[]): Promise<T> {
    const { env, address } = this;
    return accepted(
      await deliver<T>(env, { address, method, values: () => [address, ...values], opensRun: true, startsAtRun: true }),
    );
  }

  /** Queues a reply for the next call that has none, or for call `number` of a count that starts again. */
  enqueue(queued: Queued, number?: number): Promise<{ number: number }> {
    return this.#setUp("enqueue", "spec" in queued ? carried(queued) : queued, number);
  }

  /** Clears the queue, the count of calls and the journal. */
  reset(): Promise<void> {
    return this.#setUp("reset");
  }

  /** Clears the journal and its counts, and nothing else. */
  async clearCalls(): Promise<void> {
    const key = newKey();
    if (await retrying(() => operationStub(this.env, this.address).dequeue(0, key, true))) return;
    throw new InputError("A deploy is under way, and not all calls could be cleared. Try again.", { status: 503 });
  }

  addRules(rules: NewRule[]): Promise<void> {
    return this.#setUp("addRules", carried(rules));
  }

  /** Returns whether it had a rule with that id. */
  async replaceRule(rule: NewRule): Promise<boolean> {
    const key = newKey();
    try {
      return accepted(await retrying(() => operationStub(this.env, this.address).replaceRule(carried(rule), key)));
    } catch (error) {
      // An object of the first release lacks the method.
      if (!/does not implement/.test(messageOf(error))) throw error;
      throw new InputError("A deploy is under way, and the rule was not changed. Try again.", { status: 503 });
    }
  }

  /** Returns how many of these rules it had. */
  deleteRules(ids: string[]): Promise<number> {
    const key = newKey();
    return retrying(() => operationStub(this.env, this.address).deleteRules(ids, key));
  }

  /** Removes a reply that is still to come; those after it move up. */
  dequeue(number: number): Promise<boolean> {
    const key = newKey();
    return retrying(() => operationStub(this.env, this.address).dequeue(number, key));
  }

  /** How often each rule has applied, by its id. Those of the service's file are among them. */
  async hits(): Promise<Record<string, number>> {
    return (await retrying(() => operationStub(this.env, this.address).summary(true))).hits ?? {};
  }

  /** The replies still to come. */
  async *queued(): AsyncGenerator<NumberedReply> {
    for (let after: number | undefined = 0; after !== undefined; ) {
      const from: number = after;
      const page = await retrying(() => operationStub(this.env, this.address).queued(from, pageSize(1, false)));
      if (Array.isArray(page)) return yield* page;
      for (const record of page.entries) yield numberedReply(record);
      after = page.hasMore ? page.entries.at(-1)?.stamp : undefined;
    }
  }
}
