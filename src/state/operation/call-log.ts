import { waitUntil } from "cloudflare:workers";
import { type Entry, timeOf } from "../../journal/entry.ts";
import { secretsOf } from "../../journal/secrets/find.ts";
import { describeTriedKeys } from "../../journal/wording.ts";
import type { Address } from "../address.ts";
import { isRecent } from "../clock.ts";

/**
 * A write to the log costs up to a tenth of a call. So lines that come within this time of the last write are buffered,
 * and written together.
 */
const GATHER_MS = 20;
/** A flush timer is treated as lost after this long. It dies if the object that set it is reset. */
const LOST_MS = 1000;

let gathered: string[] = [];
let writtenAt = Number.NEGATIVE_INFINITY;
let timerSetAt = Number.NEGATIVE_INFINITY;

function flush(): void {
  if (gathered.length > 0) console.log(gathered.join("\n"));
  [gathered, writtenAt, timerSetAt] = [[], Date.now(), Number.NEGATIVE_INFINITY];
}

function writeLog(lines: string[]): void {
  gathered.push(...lines);
  if (!isRecent(writtenAt, GATHER_MS)) flush();
  else if (!isRecent(timerSetAt, LOST_MS)) {
    timerSetAt = Date.now();
    waitUntil(scheduler.wait(GATHER_MS).then(flush));
  }
}

const clockTime = (stamp: number) => timeOf(stamp).slice(11, 23);
const oneLine = (text: string) => text.replace(/\p{Cc}+/gu, " ");
const subject = ({ run, service, operation }: Address, { call }: Entry) =>
  `[${run}] ${call.method} ${service} ${operation ?? "(no operation)"}`;

/** Formats a log line that adds a remark about a call which was logged earlier. */
export const logLine = (address: Address, entry: Entry, remark: string): string =>
  `${clockTime(entry.stamp)} ${subject(address, entry)} ${oneLine(remark)}`;

/** Logs one line for each call. */
export function logCalls(address: Address, entries: Entry[]): void {
  const time = clockTime(entries[0]?.stamp ?? 0);
  const lines = entries.map((entry) => {
    const { call, answer, hint } = entry;
    const outcome = answer ? `${answer.reply.status} ${answer.source}` : "forwarded";
    const reason = hint ? `: ${oneLine(secretsOf(entry).prose(hint))}` : "";
    const tried = call.triedKeys ? ` (${describeTriedKeys(call.triedKeys, secretsOf(entry))})` : "";
    return `${time} ${subject(address, entry)} -> ${outcome}${tried}${reason}`;
  });
  writeLog(lines);
}
