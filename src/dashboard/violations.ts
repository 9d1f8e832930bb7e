import { useEffect, useRef, useState } from "preact/hooks";
import { path } from "../client/http.ts";
import type { Violations } from "../inputs/outline.ts";
import { request } from "./api.ts";

const PAUSE_MS = 300;
const RETRY_MS = 5000;

/**
 * The ids of a run's calls that break their contract. The feed cannot say, as it reads no contract, so this asks
 * whenever the feed's `newest` call is past those already looked at.
 */
export function useViolations(run: string, newest = ""): { invalid: ReadonlySet<string>; isBehind: boolean } {
  const [known, setKnown] = useState({ invalid: new Set<string>(), last: "" });
  const wanted = useRef(newest);
  wanted.current = newest;
  const isBehind = newest > known.last;
  useEffect(() => {
    if (!isBehind) return;
    let isCurrent = true;
    const ask = () => {
      const asked = wanted.current;
      request<Violations>("GET", path`/api/runs/${run}/violations?after=${known.last}`).then(
        ({ calls, last, hasMore }) => {
          // The journal may have been emptied since the feed sent its calls.
          const reached = hasMore || (last ?? "") > asked ? (last ?? "") : asked;
          if (isCurrent) setKnown({ invalid: new Set([...known.invalid, ...calls]), last: reached });
        },
        () => setTimeout(() => isCurrent && ask(), RETRY_MS),
      );
    };
    const timer = setTimeout(ask, known.last ? PAUSE_MS : 0);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [run, isBehind, known]);
  return { invalid: known.invalid, isBehind };
}
