// Reads a service's journal for the admin API. WireMock's clients verify by counting what a listing returns, so a
// listing that might lack a call must fail instead.

import { headerOf } from "../../calls/reply.ts";
import { InputError } from "../../core/errors.ts";
import { inMiB } from "../../core/limits.ts";
import { sizeOf } from "../../core/size.ts";
import type { RunEntry } from "../../journal/entry.ts";
import { examine, reasonOf } from "../../journal/examine.ts";
import type { Miss } from "../../protocols/miss.ts";
import type { JournalOptions, RunJournal } from "../../state/run/run-journal.ts";
import type { RequestPattern } from "../../wiremock/matchers/request-pattern.ts";
import type { Admin } from "./admin.ts";
import { type LiveStub, mappingOf, type Stubs } from "./stubs.ts";

/** A listing is collected in memory before it is sent, so that it can be reordered and can fail as a whole. */
const MOST_LISTED_BYTES = 24 * 1024 * 1024;

export const openJournal = ({ run, service }: Admin, options?: JournalOptions): Promise<RunJournal> =>
  run.journal((member) => member.service === service.name, options);

export const droppedError = ({ dropped }: RunJournal): InputError =>
  new InputError(
    `The answer would be incomplete: the journal has dropped ${dropped} calls. ` +
      "Clear the journal with DELETE /__admin/requests.",
  );

export async function wholeJournal(admin: Admin, options?: JournalOptions): Promise<RunJournal> {
  const journal = await openJournal(admin, options);
  if (journal.dropped > 0) throw droppedError(journal);
  return journal;
}

export const clearJournal = ({ run, service }: Admin): Promise<void> =>
  run.clearCalls((member) => member.service === service.name);

/** Returns the ways in which a call fails a request pattern, or an error if the call cannot be checked. */
export function missesOf({ service }: Admin, entry: RunEntry, pattern: RequestPattern): Miss[] | InputError {
  if (entry.call.isCut) return new InputError("Its URL and headers were too large to keep.");
  return examine(entry, service, {}, ({ view }) => pattern.misses(view));
}

export async function* matching(admin: Admin, pattern: RequestPattern): AsyncGenerator<RunEntry> {
  for await (const entry of await wholeJournal(admin)) {
    const found = missesOf(admin, entry, pattern);
    if (found instanceof InputError)
      throw new InputError(
        `The answer would be incomplete: the call ${entry.id} cannot be checked. ${reasonOf(found)}`,
      );
    if (found.length === 0) yield entry;
  }
}

/** The last `limit` of the calls that `takes` accepts, oldest first. */
export async function gather(
  entries: AsyncIterable<RunEntry>,
  takes: (entry: RunEntry) => boolean = () => true,
  limit = Number.POSITIVE_INFINITY,
): Promise<RunEntry[]> {
  const kept: RunEntry[] = [];
  let [taken, bytes] = [0, 0];
  for await (const entry of entries) {
    if (!takes(entry)) continue;
    taken++;
    kept.push(entry);
    bytes += sizeOf(entry);
    while (kept.length > limit || bytes > MOST_LISTED_BYTES) bytes -= sizeOf(kept.shift());
  }
  if (kept.length === Math.min(taken, limit)) return kept;
  throw new InputError(
    `These requests take more than ${inMiB(MOST_LISTED_BYTES)}. Ask for fewer, or page through /api/runs/{run}/calls.`,
  );
}

/** A call without an answer counts as matched, because it is waiting for the upstream that a stub proxies to. */
export const wasMatched = ({ answer }: RunEntry): boolean =>
  !answer || answer.rule !== undefined || answer.source === "queue";

/** The id of the stub that answered a call. */
export function stubIdOf({ answer }: RunEntry, stubs: Stubs): string | undefined {
  if (!answer?.rule) return undefined;
  return stubs.idOfRule(answer.rule.id) ?? headerOf(answer.reply.headers, "matched-stub-id");
}

/**
 * The stub that answered a call. A removed stub is found only if it came from the service's folder, because the run
 * keeps no copy of its own removed stubs.
 */
export function answeringStub(entry: RunEntry, stubs: Stubs): LiveStub | undefined {
  const id = stubIdOf(entry, stubs);
  if (id === undefined) return undefined;
  if (entry.answer?.rule?.scope !== "service") return stubs.withId(id)[0];
  const spec = stubs.admin.service.settings.rules?.find((each) => mappingOf(each)?.id === id);
  const mapping = spec && mappingOf(spec);
  return mapping && { mapping };
}
