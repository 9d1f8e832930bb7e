import * as z from "zod";
import type { Call } from "../../calls/call.ts";
import { withView } from "../../calls/view.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { InputError, orElse } from "../../core/errors.ts";
import { check } from "../../inputs/check.ts";
import type { RunEntry } from "../../journal/entry.ts";
import type { Miss } from "../../protocols/miss.ts";
import { compileRequestPattern } from "../../wiremock/matchers/request-pattern.ts";
import { stubDistance } from "../../wiremock/unmatched.ts";
import { streamList } from "../respond.ts";
import { type Admin, type AdminRoutes, readBody } from "./admin.ts";
import {
  answeringStub,
  clearJournal,
  droppedError,
  gather,
  matching,
  missesOf,
  openJournal,
  stubIdOf,
  wasMatched,
  wholeJournal,
} from "./journal.ts";
import { eventIdOf, loggedRequest, serveEvent } from "./logged.ts";
import { metadataTestIn, Stubs } from "./stubs.ts";

const MOST_NEAR_MISSES = 3;
/** The `stubDistance` that maps to 0.5 on WireMock's scale from 0 to 1. */
const HALF_WAY = 10;
const JOURNAL_IS_ON = { requestJournalDisabled: false };

const querySchema = z.object({
  limit: z.coerce.number().int().min(0).optional(),
  since: z.coerce.date().optional(),
  unmatched: z.stringbool().optional(),
  matchingStub: z.guid().optional(),
});

const requestSchema = z.object({
  url: z.string(),
  method: z.string().default("GET"),
  headers: z.record(z.string(), z.union([z.string(), z.array(z.string())])).nullish(),
  body: z.string().nullish(),
});

function sendList<Item>(name: string, items: Item[], shapes: (item: Item) => unknown[], more: object = JOURNAL_IS_ON) {
  async function* shaped() {
    for (const item of items) yield* shapes(item);
  }
  return streamList(name, shaped(), () => more);
}

const sendRequests = (entries: RunEntry[]) => sendList("requests", entries, (entry) => [loggedRequest(entry)]);
const patternIn = async (admin: Admin) => compileRequestPattern(await readBody(admin));
const unmatched = async (admin: Admin) => gather(await wholeJournal(admin), (entry) => !wasMatched(entry));

async function list(admin: Admin) {
  const query = check(querySchema, Object.fromEntries(admin.exchange.searchParams));
  const [journal, stubs] = await Promise.all([openJournal(admin), Stubs.read(admin)]);
  let reachesBack = false;
  const takes = (entry: RunEntry) => {
    const isEarly = query.since !== undefined && Math.floor(entry.stamp / 1000) <= query.since.getTime();
    reachesBack ||= isEarly;
    if (isEarly || (query.unmatched && wasMatched(entry))) return false;
    return !query.matchingStub || stubIdOf(entry, stubs) === query.matchingStub.toLowerCase();
  };
  const entries = await gather(journal, takes, query.limit);
  if (journal.dropped > 0 && !reachesBack && entries.length !== query.limit) throw droppedError(journal);
  const more = { meta: { total: journal.count }, ...JOURNAL_IS_ON };
  return sendList("requests", entries.reverse(), (entry) => [serveEvent(entry, stubs)], more);
}

async function read(admin: Admin) {
  for await (const entry of await openJournal(admin))
    if (eventIdOf(entry) === admin.id.toLowerCase()) return serveEvent(entry, await Stubs.read(admin));
  throw new InputError(`There is no request with the id "${admin.id}".`, { status: 404 });
}

async function count(admin: Admin) {
  let count = 0;
  for await (const _entry of matching(admin, await patternIn(admin))) count++;
  return { count, ...JOURNAL_IS_ON };
}

async function remove(admin: Admin) {
  const id = check(z.guid("Expected a request's id, which is a UUID"), admin.id).toLowerCase();
  const journal = await openJournal(admin, { skipsLargeBodies: true });
  await admin.run.removeCalls(await gather(journal, (entry) => eventIdOf(entry) === id));
  return {};
}

async function removeAndSend(stubs: Stubs, entries: RunEntry[]) {
  await stubs.admin.run.removeCalls(entries);
  return sendList("serveEvents", entries.reverse(), (entry) => [serveEvent(entry, stubs)], {});
}

async function removeMatching(admin: Admin) {
  const entries = await gather(matching(admin, await patternIn(admin)));
  return removeAndSend(await Stubs.read(admin), entries);
}

async function removeByMetadata(admin: Admin) {
  const fits = await metadataTestIn(admin);
  const [journal, stubs] = await Promise.all([wholeJournal(admin), Stubs.read(admin)]);
  let unknown = 0;
  const entries = await gather(journal, (entry) => {
    const stub = answeringStub(entry, stubs);
    if (!stub && stubIdOf(entry, stubs)) unknown++;
    return stub !== undefined && fits(stub);
  });
  if (unknown > 0)
    console.warn(
      `warning: remove-by-metadata left ${unknown} of the calls to "${admin.service.name}" unchecked, because the run "${admin.run.id}" no longer has their stubs. Remove requests before their stubs.`,
    );
  return removeAndSend(stubs, entries);
}

function matchResultOf(misses: Miss[]) {
  const distance = stubDistance(misses);
  return { distance: distance / (distance + HALF_WAY) };
}

const nearest = <Near extends { matchResult: { distance: number } }>(misses: Near[]) =>
  misses.sort((a, b) => a.matchResult.distance - b.matchResult.distance).slice(0, MOST_NEAR_MISSES);

async function nearPattern(admin: Admin) {
  const requestPattern = await readBody(admin);
  const pattern = compileRequestPattern(requestPattern);
  let misses: { entry: RunEntry; matchResult: { distance: number } }[] = [];
  for await (const entry of await openJournal(admin)) {
    const found = missesOf(admin, entry, pattern);
    if (Array.isArray(found)) misses = nearest([...misses, { entry, matchResult: matchResultOf(found) }]);
  }
  const shapes = ({ entry, matchResult }: (typeof misses)[number]) => [
    { request: loggedRequest(entry), requestPattern, matchResult },
  ];
  return sendList("nearMisses", misses, shapes, {});
}

/** Returns a function that lists the stubs nearest to a call. Each near miss shows the call as the given `request`. */
async function nearStubFinder(admin: Admin) {
  const mappings = (await Stubs.read(admin)).readable();
  const stubs = mappings.map((stubMapping) => ({ stubMapping, pattern: compileRequestPattern(stubMapping.request) }));
  return (call: Call, request: unknown) =>
    withView(call, (view) =>
      nearest(
        stubs.flatMap(({ stubMapping, pattern }) =>
          orElse(() => [{ request, stubMapping, matchResult: matchResultOf(pattern.misses(view)) }], []),
        ),
      ),
    );
}

async function nearRequest(admin: Admin) {
  const given = await readBody(admin);
  const { url, method, headers, body } = check(requestSchema, given);
  const pairs = Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), [value].flat().join(", ")]);
  const call = {
    method,
    url: `${admin.exchange.origin}/${url.replace(/^\//, "")}`,
    resource: url.replace(/\?.*/s, ""),
    headers: Object.fromEntries(pairs),
    body: toUtf8(body ?? ""),
  };
  return { nearMisses: (await nearStubFinder(admin))(call, given) };
}

async function nearUnmatched(admin: Admin) {
  const near = await nearStubFinder(admin);
  return sendList("nearMisses", await unmatched(admin), (entry) => near(entry.call, loggedRequest(entry)), {});
}

export const requestRoutes: AdminRoutes = {
  "GET /requests": list,
  "DELETE /requests": clearJournal,
  "POST /requests/reset": clearJournal,
  "POST /requests/count": count,
  "POST /requests/find": async (admin) => sendRequests(await gather(matching(admin, await patternIn(admin)))),
  "GET /requests/unmatched": async (admin) => sendRequests(await unmatched(admin)),
  "GET /requests/unmatched/near-misses": nearUnmatched,
  "GET /requests/{id}": read,
  "DELETE /requests/{id}": remove,
  "POST /requests/remove": removeMatching,
  "POST /requests/remove-by-metadata": removeByMetadata,
  "POST /near-misses/request": nearRequest,
  "POST /near-misses/request-pattern": nearPattern,
};
