// An operation object's side of a wait: it decides when enough calls or webhooks have come to answer the held request.
// The object tests the conditions itself, so a call that fails them costs no request. The Worker then reads the journal
// and makes the final verdict.
import type { JsonObject } from "../../core/json.ts";
import type { When } from "../../inputs/rule.ts";
import { lastSeenStamp } from "../../journal/entry.ts";
import { Verifier } from "../../journal/verifier.ts";
import { compileWhen } from "../../rules/conditions/condition.ts";
import type { Member } from "../address.ts";
import { knownVersion } from "../catalog/versions.ts";
import { type Carried, fromCarried } from "../rpc.ts";
import type { OperationState } from "./operation-state.ts";

interface AwaitedCalls {
  /** The hash of the service version with which to read the calls. */
  hash: string;
  /** The Worker has already counted the calls up to this stamp. */
  after: number;
  test: Carried<{ when?: When; valid?: boolean; variables: JsonObject }>;
}

/** A wait for webhooks to end, whether they are delivered or fail. */
interface AwaitedWebhooks {
  /** Text that a webhook's URL must contain. */
  url: string;
  /** The id of a call. The Worker has already counted all the webhooks of the calls up to it. */
  after: string | undefined;
  /** How many webhooks of later calls the Worker has already counted, by member index. */
  counted: Record<number, number>;
}

export type Awaited = AwaitedCalls | AwaitedWebhooks;

function hasCalls({ journal }: OperationState, member: Member, awaited: AwaitedCalls, count: number) {
  const { when, valid, variables } = fromCarried(awaited.test);
  const matcher = when === undefined ? undefined : compileWhen(when);
  const operation = member.operation ?? "";
  let verifier: Verifier | undefined;
  let { after } = awaited;
  return (): boolean => {
    for (const stored of journal.entries(after)) {
      const service = knownVersion(awaited.hash);
      // This isolate lacks the Worker's version of the service, so only the Worker can judge the call.
      if (!service) return true;
      verifier ??= new Verifier([{ service, operation, matcher, valid }], {}, variables);
      after = stored.stamp;
      const entry = matcher || valid !== undefined ? journal.withRequest(stored) : stored;
      verifier.add({ ...entry, id: "", service: service.name, operation });
      if (verifier.count >= count) return true;
    }
    return false;
  };
}

function hasWebhooks({ journal }: OperationState, { index }: Member, awaited: AwaitedWebhooks, count: number) {
  let changes = -1;
  return (): boolean => {
    if (changes === journal.webhookChanges) return false;
    changes = journal.webhookChanges;
    let ended = 0;
    for (const webhooks of journal.webhooksAfter(lastSeenStamp(awaited.after, index)))
      ended += webhooks.filter(({ url, state }) => state !== "waiting" && url.includes(awaited.url)).length;
    return ended >= (awaited.counted[index] ?? 0) + count;
  };
}

/** Returns a function that says whether `count` more of the awaited calls or webhooks have come. */
export function waitCheckOf(state: OperationState, member: Member, awaited: Awaited, count: number): () => boolean {
  return "test" in awaited ? hasCalls(state, member, awaited, count) : hasWebhooks(state, member, awaited, count);
}
