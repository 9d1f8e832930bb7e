import { NO_BYTES } from "../../core/bytes.ts";
import { isNotFound } from "../../core/errors.ts";
import type { Service } from "../../protocols/service.ts";
import type { Answer } from "../../rules/answer.ts";
import type { Queued } from "../../rules/choose.ts";
import { type Address, notOpen } from "../address.ts";
import { mayBeOpen } from "../catalog/run-list.ts";
import type { Env } from "../env.ts";
import { newKey } from "../isolate.ts";
import { type Page, pageSize } from "../pages.ts";
import { carried } from "../rpc.ts";
import { sendCall } from "./call-groups.ts";
import type { Answered, CallRequest, CallResult, Settlement } from "./call-request.ts";
import { dispatch } from "./dispatch.ts";
import type { RelayRequest } from "./needs.ts";
import { operationStub } from "./operation-object.ts";
import type { QueuedRecord } from "./queue.ts";
import { type NumberedReply, numberedReply } from "./readings.ts";
import type { NewRule } from "./stored-rules.ts";

/** The Worker's handle on one operation of one run. A lost request is retried, and takes effect only once. */
export class OperationHandle {
  constructor(
    readonly env: Env,
    readonly address: Address,
  ) {}

  async call(service: Service | undefined, request: CallRequest): Promise<CallResult> {
    const { run } = this.address;
    if (!request.opensRun && !(await mayBeOpen(this.env, run))) throw notOpen(run);
    return sendCall(this.env, service, request);
  }

  /**
   * Gives the object what an upstream or callout answered to a forwarded call, or withdraws a reply whose claim failed.
   * Returns the answer to send to the client.
   */
  async settle(
    service: Service,
    request: CallRequest,
    { stamp, data, withdraws }: Omit<Settlement, "upstream">,
    upstream: Answer,
  ): Promise<Answered> {
    // The object has the request's body already, and RPC could not carry two bodies at the limit.
    const values = [
      { ...request, call: { ...request.call, body: NO_BYTES } },
      { stamp, upstream, data, withdraws },
    ];
    const { env, address } = this;
    try {
      return await dispatch<Answered>(env, {
        address,
        method: "settle",
        values,
        opensRun: false,
        service,
        settles: stamp,
      });
    } catch (error) {
      // The run was deleted while the upstream was answering.
      if (isNotFound(error)) return { answer: upstream };
      throw error;
    }
  }

  /** Tells the object that a call's reply has left. If this request fails, the object's alarm sends the webhooks. */
  releaseWebhooks(stamp: number): Promise<void> {
    return this.#object.releaseWebhooks(stamp).catch(() => {});
  }

  #setUp<T>(method: RelayRequest["method"], ...values: unknown[]): Promise<T> {
    return dispatch(this.env, { address: this.address, method, values, opensRun: true, startsAtRun: true });
  }

  get #object() {
    return operationStub(this.env, this.address);
  }

  /**
   * Queues a reply for the next call that has no queued reply. With `number`, the count of calls restarts, and the
   * reply is for the call with that number.
   */
  enqueue(queued: Queued, number?: number): Promise<{ number: number }> {
    return this.#setUp("enqueue", "spec" in queued ? carried(queued) : queued, number);
  }

  /** Clears the queue, the count of calls and the journal. */
  reset(): Promise<void> {
    return this.#setUp("reset");
  }

  addRules(rules: NewRule[], deleted: string[] = []): Promise<void> {
    return this.#setUp("addRules", carried(rules), deleted);
  }

  /** Returns whether the operation had a rule with that id. */
  replaceRule(rule: NewRule): Promise<boolean> {
    return this.#object.replaceRule(newKey(), carried(rule));
  }

  /** Removes a reply that is still to come; those after it move up. */
  dequeue(number: number): Promise<boolean> {
    return this.#object.dequeue(newKey(), number);
  }

  /** How often each rule has applied, by rule id. The rules in the service's file are included. */
  hits(): Promise<Record<string, number>> {
    return this.#object.hits();
  }

  /** The replies still to come. */
  async *queued(): AsyncGenerator<NumberedReply> {
    for (let after: number | undefined = 0; after !== undefined; ) {
      const page: Page<QueuedRecord> = await this.#object.queued(after, pageSize(1, false));
      for (const record of page.entries) yield numberedReply(record);
      after = page.hasMore ? page.entries.at(-1)?.stamp : undefined;
    }
  }
}
