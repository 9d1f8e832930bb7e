import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { CallEvent } from "../../inputs/api.ts";
import { replaceAddress } from "../address.ts";
import { clockTime } from "../format.ts";
import type { ViolationLabels } from "../violations.ts";
import { Status } from "./controls.tsx";

/** In pixels. It must equal the height of a row in styles/views.css. */
const ROW_HEIGHT = 48;
const SPARE_ROWS = 10;

interface Props {
  /** Oldest first; shown newest first. */
  calls: CallEvent[];
  selected?: string;
  invalid: ViolationLabels;
  nameOf(call: CallEvent): string | undefined;
  linkTo(id: string): string;
}

/** Renders only the rows in view, so a long list stays fast. */
export function CallList({ calls, selected, invalid, nameOf, linkTo }: Props) {
  const scroller = useRef<HTMLElement>(null);
  const [top, setTop] = useState(0);
  const rowOf = (id: string | undefined) => calls.length - 1 - calls.findLastIndex((call) => call.id === id);

  // New calls are added at the top. If the user has scrolled down, scroll further so that the same rows stay in view.
  const newest = useRef<string | undefined>(undefined);
  useLayoutEffect(() => {
    const added = rowOf(newest.current);
    if (scroller.current && scroller.current.scrollTop > 0 && added < calls.length)
      scroller.current.scrollTop += added * ROW_HEIGHT;
    newest.current = calls.at(-1)?.id;
  });

  const onKeyDown = (event: KeyboardEvent) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const row = selected === undefined ? 0 : rowOf(selected) + (step ?? 0);
    const call = calls[calls.length - 1 - row];
    if (!step || !call || !scroller.current) return;
    event.preventDefault();
    const { scrollTop, clientHeight } = scroller.current;
    scroller.current.scrollTop = Math.min(Math.max(scrollTop, (row + 1) * ROW_HEIGHT - clientHeight), row * ROW_HEIGHT);
    scroller.current.focus();
    replaceAddress(linkTo(call.id));
  };

  const first = Math.min(Math.max(Math.floor(top / ROW_HEIGHT) - SPARE_ROWS, 0), calls.length);
  const last = Math.min(first + Math.ceil(innerHeight / ROW_HEIGHT) + SPARE_ROWS * 2, calls.length);
  const shown = calls.slice(calls.length - last, calls.length - first).reverse();
  return (
    <nav
      class="call-list"
      aria-label="Calls, newest first"
      tabIndex={-1}
      ref={scroller}
      onKeyDown={onKeyDown}
      onScroll={(event) => setTop(event.currentTarget.scrollTop)}
    >
      <ol style={{ height: `${calls.length * ROW_HEIGHT}px`, paddingTop: `${first * ROW_HEIGHT}px` }}>
        {shown.map((call) => {
          const { id, at, service, reply } = call;
          return (
            <li key={id}>
              <a href={linkTo(id)} aria-current={id === selected ? "true" : undefined}>
                <Status status={reply?.status} isDoubtful={invalid.has(id)} />
                <strong>{nameOf(call) ?? "No operation"}</strong>
                <time dateTime={at}>{clockTime(at)}</time>
                <span class="muted">
                  {invalid.has(id) && <span class="broken">{invalid.get(id)} · </span>}
                  {service}
                </span>
                <span class="muted end">{reply?.source ?? "waiting"}</span>
              </a>
            </li>
          );
        })}
      </ol>
    </nav>
  );
}
