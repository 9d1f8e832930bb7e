// The matchers `before`, `after` and `equalToDateTime`. They behave as in a WireMock whose time zone is UTC.
import { InputError } from "../../core/errors.ts";
import { formatDate, offsetAt, readDate } from "../handlebars/date-format.ts";
import { shifted, truncated, USUAL_FORMATS } from "../handlebars/dates.ts";
import type { ValueTest } from "./value.ts";

interface Options {
  actualFormat?: string;
  truncateExpected?: string;
  truncateActual?: string;
  applyTruncationLast?: boolean;
  expectedOffset?: number;
  expectedOffsetUnit?: string;
}

/** `clock` is a wall-clock time, encoded as if it were UTC. `aheadMs` is its offset from UTC, if that is known. */
interface ClockTime {
  clock: number;
  aheadMs?: number;
}

const ISO = /^(\d{4}(?:-\d\d){0,2})(T\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?(Z|[+-]\d\d:\d\d)?(?:\[[^\]]+\])?$/;

function zoned(time: number | undefined, text: string, format: string): ClockTime | undefined {
  if (time === undefined) return undefined;
  if (!/[XxZz]/.test(format.replace(/'[^']*'/g, ""))) return { clock: time };
  const aheadMs = offsetAt(time, `GMT${/:\d\d[^+-]*([+-]\d\d:?\d\d)$/.exec(text)?.[1] ?? ""}`) * 60_000;
  return { clock: time + aheadMs, aheadMs };
}

function read(text: string, format?: string): ClockTime | undefined {
  if (format && /^(unix|epoch)$/i.test(format))
    return /^-?\d+$/.test(text) ? { clock: Number(text) * (/unix/i.test(format) ? 1000 : 1), aheadMs: 0 } : undefined;
  const [, date, time = "", zone] = (!format && ISO.exec(text)) || [];
  const clock = Date.parse(`${date}${time && `${time}Z`}`);
  if (date && !Number.isNaN(clock))
    return { clock, aheadMs: zone === undefined ? undefined : offsetAt(clock, `GMT${zone.replace("Z", "")}`) * 60_000 };
  const clockTimes = (format ? [format] : USUAL_FORMATS).map((each) => zoned(readDate(text, each), text, each));
  return clockTimes.find(Boolean);
}

const truncate = (clockTime: ClockTime, name: string | undefined): ClockTime =>
  name === undefined ? clockTime : { ...clockTime, clock: truncated(clockTime.clock, name) };

function compileExpected(source: string, options: Options): () => ClockTime {
  const { truncateExpected, expectedOffset, expectedOffsetUnit, applyTruncationLast } = options;
  const [, written] = /^(?:now\s*)?([+-]?\d+ [a-z]+)?$/i.exec(source.trim()) ?? [];
  if (written === undefined && source.trim() !== "now") {
    const clockTime = read(source);
    if (!clockTime) throw new InputError(`"${source}" is not a date, a date and time, or like "now +3 days".`);
    return () => truncate(clockTime, truncateExpected);
  }
  const offset = expectedOffset === undefined ? written : `${expectedOffset} ${expectedOffsetUnit}`;
  const shift = ({ clock }: ClockTime) => ({ clock: offset ? shifted(clock, offset) : clock, aheadMs: 0 });
  return () => {
    const now = { clock: Date.now() };
    return applyTruncationLast ? truncate(shift(now), truncateExpected) : shift(truncate(now, truncateExpected));
  };
}

/** `sign` is -1 for "before", 0 for "equal" and 1 for "after". */
export function comparesInTime(sign: number, source: string, options: Options): ValueTest {
  const expected = compileExpected(source, options);
  const { actualFormat, truncateActual } = options;
  // Try the options once and discard the results, so that a bad option throws here instead of at every call.
  truncate(expected(), truncateActual);
  if (actualFormat && !/^(unix|epoch)$/i.test(actualFormat)) read(formatDate(0, actualFormat), actualFormat);
  return (value) => {
    const given = value && read(value.text, actualFormat);
    if (!given) return false;
    const [wanted, actual] = [expected(), truncate(given, truncateActual)];
    // If the expected time has no zone, compare it with the call's wall-clock time, and ignore the call's zone.
    const lead = wanted.aheadMs === undefined ? 0 : (actual.aheadMs ?? 0) - wanted.aheadMs;
    return Math.sign(actual.clock - wanted.clock - lead) === sign;
  };
}
