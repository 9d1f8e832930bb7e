import { type Entry, timeOf } from "../../journal/entry.ts";
import { secretsOf } from "../../journal/secrets/find.ts";
import type { Address } from "../address.ts";

/** One line a call, in one write for each group of calls. */
export function logCalls({ run, service, operation }: Address, entries: Entry[]): void {
  const time = timeOf(entries[0]?.stamp ?? 0).slice(11, 23);
  const lines = entries.map((entry) => {
    const { call, answer, hint } = entry;
    const outcome = answer ? `${answer.reply.status} ${answer.source}` : "forwarded";
    const reason = hint
      ? `: ${secretsOf(entry)
          .prose(hint)
          .replace(/\p{Cc}+/gu, " ")}`
      : "";
    return `${time} [${run}] ${call.method} ${service} ${operation ?? "(no operation)"} -> ${outcome}${reason}`;
  });
  console.log(lines.join("\n"));
}
