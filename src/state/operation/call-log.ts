import { type Entry, timeOf } from "../../journal/entry.ts";
import { secretsOf } from "../../journal/secrets/find.ts";
import type { Address } from "../address.ts";

const clockTime = (stamp: number) => timeOf(stamp).slice(11, 23);
const oneLine = (text: string) => text.replace(/\p{Cc}+/gu, " ");
const subject = ({ run, service, operation }: Address, { call }: Entry) =>
  `[${run}] ${call.method} ${service} ${operation ?? "(no operation)"}`;

/** A later remark on a call. */
export const logLine = (address: Address, entry: Entry, remark: string): string =>
  `${clockTime(entry.stamp)} ${subject(address, entry)} ${oneLine(remark)}`;

/** One line a call, in one write for each group of calls. */
export function logCalls(address: Address, entries: Entry[]): void {
  const time = clockTime(entries[0]?.stamp ?? 0);
  const lines = entries.map((entry) => {
    const { answer, hint } = entry;
    const outcome = answer ? `${answer.reply.status} ${answer.source}` : "forwarded";
    const reason = hint ? `: ${oneLine(secretsOf(entry).prose(hint))}` : "";
    return `${time} ${subject(address, entry)} -> ${outcome}${reason}`;
  });
  console.log(lines.join("\n"));
}
