import { type HttpReply, mergeHeaders } from "../calls/reply.ts";
import { type Draft, draftOf } from "../protocols/draft.ts";

/** Applies an `after` rule's changes to a reply that was already chosen. What the rule does not name is kept. */
export function edited(previous: HttpReply, changes: Draft): Draft {
  const { data, soapHeaders, packaging } = changes;
  const replaces = changes.written || changes.fault || changes.example !== undefined;
  if (!replaces && data === undefined && !soapHeaders && !packaging && changes.attachments.length === 0) {
    const { status = previous.status, headers } = changes;
    const exact = { content: previous.body, contentType: "", origin: "exact" } as const;
    return { status, headers: mergeHeaders(previous.headers, headers), written: exact, attachments: [] };
  }
  const old = draftOf(previous);
  const headers = mergeHeaders(old.headers, changes.headers);
  if (replaces) return { ...changes, headers, replaces: old };
  const kept = old.attachments.filter(({ id }) => !changes.attachments.some((other) => other.id === id));
  const status = changes.status ?? old.status;
  const attachments = [...kept, ...changes.attachments];
  return { ...old, status, headers, data, soapHeaders, attachments, packaging: packaging ?? old.packaging };
}
