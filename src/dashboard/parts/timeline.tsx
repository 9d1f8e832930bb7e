import type { CallEvent } from "../../inputs/api.ts";
import { clockTime, formatCount } from "../format.ts";

const BARS = 80;
const HEIGHT = 36;

export const hasErrorStatus = ({ reply }: CallEvent): boolean => (reply?.status ?? 0) >= 400;

/** A bar chart of calls over time, with the faults at the bottom of each bar. `calls` is oldest first. */
export function Timeline({ calls }: { calls: CallEvent[] }) {
  const [first, last] = [calls[0], calls.at(-1)];
  if (!first || !last) return null;
  const start = Date.parse(first.at);
  const span = Date.parse(last.at) - start + 1;
  const bars = Array.from({ length: BARS }, () => ({ all: 0, faults: 0 }));
  for (const call of calls) {
    const bar = bars[Math.floor(((Date.parse(call.at) - start) / span) * BARS)];
    if (!bar) continue;
    bar.all++;
    bar.faults += Number(hasErrorStatus(call));
  }
  const tallest = Math.max(...bars.map(({ all }) => all));
  const summary = `${formatCount(calls.length, "call")}, ${formatCount(calls.filter(hasErrorStatus).length, "fault")}`;
  const bar = (kind: string, index: number, count: number) => {
    const height = Math.max((count / tallest) * HEIGHT, 2);
    return count > 0 && <rect class={kind} x={index * 10 + 1} y={HEIGHT - height} width={8} height={height} />;
  };
  return (
    <figure class="timeline">
      <svg
        viewBox={`0 0 ${BARS * 10} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`Timeline of ${summary}`}
      >
        {bars.map(({ all, faults }, index) => [bar("all", index, all), bar("faults", index, faults)])}
      </svg>
      <figcaption>
        <span>{clockTime(first.at).slice(0, 8)}</span>
        <span>{summary}</span>
        <span>{clockTime(last.at).slice(0, 8)}</span>
      </figcaption>
    </figure>
  );
}
