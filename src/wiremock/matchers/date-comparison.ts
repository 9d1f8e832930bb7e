// `before`, `after` and `equalToDateTime`. WireMock's own time zone is taken to be UTC.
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

/** A clock's reading, taken as UTC, and how far that clock is ahead where the text says so. */
interface Reading {
  clock: number;
  aheadMs?: number;
}

const ISO = /^(\d{4}(?:-\d\d){0,2})(T\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?(Z|[+-]\d\d:\d\d)?(?:\[[^\]]+\])?$/;

function zoned(time: number | undefined, text: string, format: string): Reading | undefined {
  if (time === undefined) return undefined;
  if (!/[XxZz]/.test(format.replace(/'[^']*'/g, ""))) return { clock: time };
  const aheadMs = offsetAt(time, `GMT${/:\d\d[^+-]*([+-]\d\d:?\d\d)$/.exec(text)?.[1] ?? ""}`) * 60_000;
  return { clock: time + aheadMs, aheadMs };
}

function read(text: string, format?: string): Reading | undefined {
  if (format && /^(unix|epoch)$/i.test(format))
    return /^-?\d+$/.test(text) ? { clock: Number(text) * (/unix/i.test(format) ? 1000 : 1), aheadMs: 0 } : undefined;
  const [, date, time = "", zone] = (!format && ISO.exec(text)) || [];
  const clock = Date.parse(`${date}${time && `${time}Z`}`);
  if (date && !Number.isNaN(clock))
    return { clock, aheadMs: zone === undefined ? undefined : offsetAt(clock, `GMT${zone.replace("Z", "")}`) * 60_000 };
  const readings = (format ? [format] : USUAL_FORMATS).map((each) => zoned(readDate(text, each), text, each));
  return readings.find(Boolean);
}

const truncate = (reading: Reading, name: string | undefined): Reading =>
  name === undefined ? reading : { ...reading, clock: truncated(reading.clock, name) };

function compileExpected(source: string, options: Options): () => Reading {
  const { truncateExpected, expectedOffset, expectedOffsetUnit, applyTruncationLast } = options;
  const [, written] = /^(?:now\s*)?([+-]?\d+ [a-z]+)?$/i.exec(source.trim()) ?? [];
  if (written === undefined && source.trim() !== "now") {
    const reading = read(source);
    if (!reading) throw new InputError(`"${source}" is not a date, a date and time, or like "now +3 days".`);
    return () => truncate(reading, truncateExpected);
  }
  const offset = expectedOffset === undefined ? written : `${expectedOffset} ${expectedOffsetUnit}`;
  const shift = ({ clock }: Reading) => ({ clock: offset ? shifted(clock, offset) : clock, aheadMs: 0 });
  return () => {
    const now = { clock: Date.now() };
    return applyTruncationLast ? truncate(shift(now), truncateExpected) : shift(truncate(now, truncateExpected));
  };
}

/** `sign` is -1 for "before", 0 for "equal" and 1 for "after". */
export function comparesInTime(sign: number, source: string, options: Options): ValueTest {
  const expected = compileExpected(source, options);
  const { actualFormat, truncateActual } = options;
  // Each of these throws for an option that no call could be read with.
  truncate(expected(), truncateActual);
  if (actualFormat && !/^(unix|epoch)$/i.test(actualFormat)) read(formatDate(0, actualFormat), actualFormat);
  return (value) => {
    const given = value && read(value.text, actualFormat);
    if (!given) return false;
    const [wanted, actual] = [expected(), truncate(given, truncateActual)];
    // An expected time with no zone is held against what the call's own clock showed.
    const lead = wanted.aheadMs === undefined ? 0 : (actual.aheadMs ?? 0) - wanted.aheadMs;
    return Math.sign(actual.clock - wanted.clock - lead) === sign;
  };
}
