import { useEffect, useRef, useState } from "preact/hooks";
import { path } from "../client/http.ts";
import type { CallEvent } from "../inputs/api.ts";
import type { Violations } from "../inputs/outline.ts";
import { request } from "./api.ts";

const PAUSE_MS = 300;
const RETRY_MS = 5000;

/** Maps a call's id to a label that says whether the call or its reply breaks the contract. */
export type ViolationLabels = ReadonlyMap<string, string>;

const marked = (ids: string[], words: string) => ids.map((id) => [id, words] as const);

/**
 * Finds the calls of a run whose request or forwarded reply breaks the contract. The feed does not validate calls, so
 * this hook asks the API whenever the feed has a call or a reply that has not been checked yet.
 */
export function useViolations(run: string, feed: CallEvent[]): { invalid: ViolationLabels; isBehind: boolean } {
  const [known, setKnown] = useState({ invalid: new Map<string, string>(), last: "", waiting: [] as string[] });
  const newest = feed.at(-1)?.id ?? "";
  const answered =
    known.waiting.length > 0 ? feed.findIndex(({ id, reply }) => reply && known.waiting.includes(id)) : -1;
  const after = answered < 0 ? known.last : (feed[answered - 1]?.id ?? "");
  const wanted = useRef(newest);
  wanted.current = newest;
  const isBehind = newest > after;
  useEffect(() => {
    if (!isBehind) return;
    let isCurrent = true;
    const ask = () => {
      const asked = wanted.current;
      request<Violations>("GET", path`/api/runs/${run}/violations?after=${after}`).then(
        ({ calls, replies = [], waiting = [], last, hasMore }) => {
          // After the last page, move on at least to the newest call that the feed had. The API may not report that
          // call, because the journal may have been emptied since the feed sent it.
          const reached = hasMore || (last ?? "") > asked ? (last ?? "") : asked;
          const invalid = new Map([
            ...known.invalid,
            ...marked(replies, "Reply breaks contract"),
            ...marked(calls, "Breaks contract"),
          ]);
          if (isCurrent)
            setKnown({ invalid, last: reached, waiting: [...known.waiting.filter((id) => id <= after), ...waiting] });
        },
        () => setTimeout(() => isCurrent && ask(), RETRY_MS),
      );
    };
    const timer = setTimeout(ask, known.last ? PAUSE_MS : 0);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [run, isBehind, known, after]);
  return { invalid: known.invalid, isBehind };
}
