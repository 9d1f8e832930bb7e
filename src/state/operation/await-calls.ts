// Holds a request until something has happened in one operation. The conditions are tried here, so a call that fails
// them costs no request. The verdict is still the Worker's, which reads the journal itself.
import type { JsonObject } from "../../core/json.ts";
import type { When } from "../../inputs/rule.ts";
import { lastSeenStamp } from "../../journal/entry.ts";
import { Verifier } from "../../journal/verifier.ts";
import { compileWhen } from "../../rules/conditions/condition.ts";
import type { Member } from "../address.ts";
import { knownVersion } from "../catalog/versions.ts";
import { type Carried, unloaded } from "../rpc.ts";
import type { OperationState } from "./operation-state.ts";

interface AwaitedCalls {
  /** The version of the service to read calls by. */
  hash: string;
  /** The calls up to this stamp have been counted. */
  after: number;
  test: Carried<{ when?: When; valid?: boolean; variables: JsonObject }>;
}

/** Webhooks that are delivered or have failed. */
interface AwaitedWebhooks {
  /** A part of their URL. */
  url: string;
  /** The id of the call up to which all have been counted. */
  after: string | undefined;
  /** How many have been counted after that call, by the index of their member. */
  counted: Record<number, number>;
}

export type Awaited = AwaitedCalls | AwaitedWebhooks;

function hasCalls({ journal }: OperationState, member: Member, awaited: AwaitedCalls, count: number) {
  const { when, valid, variables } = unloaded(awaited.test);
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

/** Gives a check of whether `count` more have come. */
export function checkOf(state: OperationState, member: Member, awaited: Awaited, count: number): () => boolean {
  return "test" in awaited ? hasCalls(state, member, awaited, count) : hasWebhooks(state, member, awaited, count);
}
