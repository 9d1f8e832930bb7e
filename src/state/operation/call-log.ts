import { waitUntil } from "cloudflare:workers";
import { type Entry, timeOf } from "../../journal/entry.ts";
import { secretsOf } from "../../journal/secrets/find.ts";
import { describeTriedKeys } from "../../journal/wording.ts";
import type { Address } from "../address.ts";
import { isRecent } from "../clock.ts";

/** A write to the log costs as much as a tenth of a call, so lines that follow one this soon wait for the next. */
const GATHER_MS = 20;
/** A timer goes with its object, which may be reset. */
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

/** A later remark on a call. */
export const logLine = (address: Address, entry: Entry, remark: string): string =>
  `${clockTime(entry.stamp)} ${subject(address, entry)} ${oneLine(remark)}`;

/** One line a call. */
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
