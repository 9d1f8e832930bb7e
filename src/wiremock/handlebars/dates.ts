import { InputError } from "../../core/errors.ts";
import { own } from "../../core/json.ts";
import { formatDate, offsetAt, readDate } from "./date-format.ts";
import { type Helper, type HelperCall, isNothing, Printed } from "./values.ts";

const ISO = "yyyy-MM-dd'T'HH:mm:ssXXX";
const UNIT_MS: Record<string, number> = { seconds: 1000, minutes: 60_000, hours: 3_600_000, days: 86_400_000 };
const UNIT_MONTHS: Record<string, number> = { months: 1, years: 12 };
const STYLES: Record<string, string> = {
  short: "M/d/yy",
  medium: "MMM d, y",
  long: "MMMM d, y",
  full: "EEEE, MMMM d, y",
};
/** Looking up a time zone costs about as much as this many steps. */
const ZONE_STEPS = 1000;

class Moment extends Printed {
  constructor(
    readonly time: number,
    format = ISO,
    readonly zone?: string,
  ) {
    const count = format === "epoch" ? time : format === "unix" ? Math.floor(time / 1000) : undefined;
    super(count === undefined ? formatDate(time, format, zone) : String(count), { time });
    if (Number.isNaN(new Date(time).getTime())) throw new InputError("The date is out of range.");
  }
}

function timeOf({ args: [value], text }: HelperCall): number {
  if (value instanceof Moment) return value.time;
  throw new InputError(`"${text(0)}" is not a date. Read it with parseDate first.`);
}

export function shifted(time: number, offset: string): number {
  const [, amount, unit = ""] = /^([+-]?\d+) (\w+)$/.exec(offset.toLowerCase()) ?? [];
  const [milliseconds, months] = [own(UNIT_MS, unit), own(UNIT_MONTHS, unit)];
  if (milliseconds) return time + Number(amount) * milliseconds;
  if (!months)
    throw new InputError(
      `The offset "${offset}" must be like "3 days", in seconds, minutes, hours, days, months or years.`,
    );
  const date = new Date(time);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + Number(amount) * months);
  // If the new month is too short for the day, use its last day: 31 March plus one month is 30 April.
  return date.getUTCDate() === day ? date.getTime() : date.setUTCDate(0);
}

function momentOf(time: number, format: string | undefined, zone: string | undefined, { spend }: HelperCall): Moment {
  spend(ZONE_STEPS * (Number(zone !== undefined) + (format?.match(/z+/g)?.length ?? 0)));
  return new Moment(time, format, zone);
}

const date: Helper = (use) => {
  const time = isNothing(use.args[0]) ? Date.now() : timeOf(use);
  const offset = use.option("offset");
  // WireMock applies `timezone` only to the current time. A date that is passed in keeps its own zone.
  const zone = use.args[0] instanceof Moment ? use.args[0].zone : use.option("timezone");
  return momentOf(offset ? shifted(time, offset) : time, use.option("format"), zone, use);
};

export const USUAL_FORMATS = ["EEE, dd MMM yyyy HH:mm:ss z", "EEEE, dd-MMM-yy HH:mm:ss z", "EEE MMM dd HH:mm:ss yyyy"];

const parseDate: Helper = ({ text, option }) => {
  const [given, format] = [text(0), option("format")];
  let time: number | undefined;
  if (format === "epoch" || format === "unix") time = Number(given || Number.NaN) * (format === "unix" ? 1000 : 1);
  else if (format) time = readDate(given, format);
  else if (/^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-][\d:]+))?$/.test(given)) time = Date.parse(given);
  else time = USUAL_FORMATS.map((usual) => readDate(given, usual)).find((read) => read !== undefined);
  if (time === undefined || Number.isNaN(time))
    throw new InputError(`"${given}" is not a date in ${format ?? "a usual format"}.`);
  const offset = /:\d\d(?:\.\d+)? ?(?:GMT)?([+-]\d\d(?::?\d\d)?)$/.exec(given)?.[1];
  return new Moment(time, ISO, offset && `GMT${offset}`);
};

/**
 * Applies a WireMock truncation, such as "first day of month". `time` and the result are wall-clock times, encoded as
 * if they were UTC.
 */
export function truncated(time: number, name: string): number {
  const at = new Date(time);
  const [year, month, day] = [at.getUTCFullYear(), at.getUTCMonth(), at.getUTCDate()];
  const times: Record<string, number> = {
    "first second of minute": Date.UTC(year, month, day, at.getUTCHours(), at.getUTCMinutes()),
    "first minute of hour": Date.UTC(year, month, day, at.getUTCHours()),
    "first hour of day": Date.UTC(year, month, day),
    "first day of month": Date.UTC(year, month),
    "first day of next month": Date.UTC(year, month + 1),
    "last day of month": Date.UTC(year, month + 1, 0),
    "first day of year": Date.UTC(year, 0),
    "first day of next year": Date.UTC(year + 1, 0),
    "last day of year": Date.UTC(year + 1, 0, 0),
  };
  const result = own(times, name.toLowerCase().replaceAll("_", " "));
  if (result === undefined) throw new InputError(`"${name}" is not one of: ${Object.keys(times).join(", ")}.`);
  return result;
}

const truncateDate: Helper = (use) => {
  const zone = use.args[0] instanceof Moment ? use.args[0].zone : undefined;
  const aheadMs = (time: number) => offsetAt(time, zone) * 60_000;
  const time = truncated(timeOf(use) + aheadMs(timeOf(use)), use.text(1));
  return momentOf(time - aheadMs(time - aheadMs(time)), ISO, zone, use);
};

const dateFormat: Helper = (use) => {
  const format = use.args.length > 1 ? use.text(1) : (use.option("format") ?? "medium");
  if (use.args.length > 2 || use.option("locale")) throw new InputError("A locale is not supported.");
  return momentOf(timeOf(use), own(STYLES, format) ?? format, use.option("tz"), use).text;
};

export const DATES: Record<string, Helper> = { now: date, date, parseDate, truncateDate, dateFormat };
