// The temporary run in which doctor makes its calls.
// No call goes to a user's service. There it could meet Basic authentication or validation, use up a rule of the run
// `all`, or be forwarded to an upstream. Instead the calls go to an operation of the built-in /invoke service, which
// every mock has. The operation gets a new name each time, so only doctor's own rule can apply to it. That rule answers
// every call that finds no queued reply, so no call is forwarded to INVOKE_UPSTREAM.
import { randomBytes } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import * as z from "zod";
import { callPageSchema, openedRunSchema } from "../../inputs/api.ts";
import type { Deployment } from "./deployment.ts";
import { unexpected } from "./diagnosis.ts";
import { CheckFailure, type CheckResult, passed } from "./finding.ts";

/** The run expires after this time, in case doctor is killed before it can delete the run. */
const TTL_SECONDS = 120;
const DELETE_ATTEMPTS = 3;
const DELETE_PAUSE_MS = 300;

/** The reply to a call that found the queue empty. */
const UNQUEUED = "unqueued";
const replySchema = z.object({ reply: z.string() });

export class TrialRun {
  readonly id = `doctor-${randomBytes(6).toString("hex")}`;
  readonly api = `/api/runs/${this.id}`;
  readonly target = { service: "invoke", operation: `edgemock:${this.id}` };
  /** True as soon as doctor asks for the run. Even if the answer is lost, the request may have opened the run. */
  mayExist = false;

  constructor(readonly deployment: Deployment) {}

  async open(): Promise<CheckResult> {
    const { deployment, id, api, target } = this;
    this.mayExist = true;
    const { token } = await deployment.ask(openedRunSchema, "POST", "/api/runs", {
      json: { id, ttlSeconds: TTL_SECONDS },
    });
    await deployment.ask(z.object({ id: z.string() }), "POST", `${api}/rules`, {
      token,
      json: { ...target, reply: { json: { reply: UNQUEUED } } },
    });
    await this.call("first");
    return passed(`Opened ${id}, added a rule with the run's own token, and got its reply.`);
  }

  async queue(reply: string): Promise<void> {
    await this.deployment.ask(z.object({ number: z.int() }), "POST", `${this.api}/queue`, {
      json: { ...this.target, reply: { json: { reply } } },
    });
  }

  /** Makes a call whose body is `{label}`, and returns the name of its reply. */
  async call(label: string): Promise<string> {
    // This avoids the short path /invoke, since a user's service may have that among its `paths`.
    const path = `/runs/${this.id}/services/REST/invoke/endpoint/edgemock/${this.id}`;
    // The header keeps the call in this run even if a proxy rewrites the path.
    const headers = { "X-Mock-Run": this.id };
    return (await this.deployment.ask(replySchema, "POST", path, { token: null, headers, json: { label } })).reply;
  }

  /** The bodies of each journaled call and of its reply. */
  async journal(): Promise<{ body: string; reply: string | undefined }[]> {
    const { calls } = await this.deployment.ask(callPageSchema, "GET", `${this.api}/calls`);
    return calls.map(({ body, reply }) => ({ body, reply: reply?.body }));
  }

  /** Deletes the run. It needs a new `deployment`, since the run's own sends nothing once the checks have stopped. */
  async delete(deployment: Deployment): Promise<CheckResult> {
    for (let attempt = 1; ; attempt++) {
      try {
        const deleted = await deployment.send("DELETE", this.api);
        if (deleted.status !== 204) throw unexpected(deleted);
        const left = await deployment.send("GET", this.api);
        if (left.status !== 404) throw unexpected(left);
        return passed(`Deleted ${this.id}.`);
      } catch (error) {
        if (!(error instanceof CheckFailure)) throw error;
        if (attempt === DELETE_ATTEMPTS) throw this.leftBehind(error);
        await setTimeout(DELETE_PAUSE_MS);
      }
    }
  }

  /** Adds to a failure the warning that the run may not have been deleted. */
  leftBehind({ message, remedy }: CheckFailure): CheckFailure {
    return new CheckFailure(`${this.id} may still exist, and expires within ${TTL_SECONDS} s. ${message}`, remedy);
  }
}
