import { useEffect, useState } from "preact/hooks";
import { path } from "../client/http.ts";
import type { CallEvent } from "../inputs/api.ts";
import { MOCK_URL, token } from "./api.ts";

const MOST_CALLS = 50_000;
const REDRAW_MS = 60;
const LONGEST_RETRY_MS = 5000;
const RUN_DELETED = 1000;

export type FeedState = "connecting" | "live" | "reconnecting" | "ended";

/**
 * Streams a run's calls over a WebSocket, oldest first. After a disconnection it resumes from the last call that it
 * received, so no call is missed.
 */
export function useFeed(run: string, isOn: boolean): { calls: CallEvent[]; state: FeedState } {
  const [calls, setCalls] = useState<CallEvent[]>([]);
  const [state, setState] = useState<FeedState>("connecting");
  useEffect(() => {
    if (!isOn) return;
    const received: CallEvent[] = [];
    let socket: WebSocket;
    let redraw: number | undefined;
    let retry: number | undefined;
    let failures = 0;

    function add(call: CallEvent): void {
      // The feed sends a forwarded call a second time when the upstream has answered.
      const isNew = call.id > (received.at(-1)?.id ?? "");
      const known = isNew ? -1 : received.findLastIndex(({ id }) => id === call.id);
      if (isNew) received.push(call);
      else if (known >= 0) received[known] = call;
      redraw ??= setTimeout(() => {
        redraw = undefined;
        received.splice(0, received.length - MOST_CALLS);
        setCalls([...received]);
      }, REDRAW_MS);
    }

    function connect(): void {
      const query = new URLSearchParams({
        after: received.at(-1)?.id ?? "start",
        ...(token.get() && { token: token.get() }),
      });
      socket = new WebSocket(`${MOCK_URL.replace("http", "ws")}${path`/api/runs/${run}/events`}?${query}`);
      socket.onopen = () => {
        failures = 0;
        setState("live");
      };
      socket.onmessage = ({ data }) => add(JSON.parse(data));
      socket.onclose = ({ code }) => {
        setState(code === RUN_DELETED ? "ended" : "reconnecting");
        if (code !== RUN_DELETED) retry = setTimeout(connect, Math.min(250 * 2 ** failures++, LONGEST_RETRY_MS));
      };
    }

    connect();
    return () => {
      socket.onclose = null;
      socket.close();
      clearTimeout(redraw);
      clearTimeout(retry);
    };
  }, [run, isOn]);
  return { calls, state };
}
