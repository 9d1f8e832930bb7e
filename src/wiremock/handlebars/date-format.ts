// Formats and parses dates with the patterns of Java's SimpleDateFormat. Names of months and days are in English.

import { InputError } from "../../core/errors.ts";

const MONTHS = "January February March April May June July August September October November December".split(" ");
const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const FIELD = /'((?:[^']|'')*)'|([a-zA-Z])\2*|[^'a-zA-Z]+/g;
const [MINUTE_MS, DAY_MS] = [60_000, 86_400_000];

const padded = (value: number, width: number): string => String(value).padStart(width, "0");
const literalOf = (field: string): string => field.replace(/''|'/g, (quotes) => quotes.slice(1));

function zoneName(time: number, timeZone: string, timeZoneName: "short" | "long" | "longOffset", locale = "en-US") {
  const parts = new Intl.DateTimeFormat(locale, { timeZone, timeZoneName }).formatToParts(time);
  return parts.find(({ type }) => type === "timeZoneName")?.value ?? "";
}

/** The offset from UTC, in minutes, at the end of a text such as `GMT+05:30` or `-0800`. */
function minutesIn(text: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d?):?(\d\d)?$/.exec(text) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

export const offsetAt = (time: number, zone = "UTC"): number =>
  minutesIn(isFixed(zone) ? zone : zoneName(time, zone, "longOffset"));

const isFixed = (zone: string): boolean => /^(UTC|GMT([+-][\d:]+)?)$/.test(zone);

/** A time zone's abbreviation, such as CET. A locale abbreviates only nearby zones, so several locales are tried. */
function abbreviation(time: number, zone: string): string {
  if (isFixed(zone)) return zone;
  const names = ["en-US", "en-GB", "en-AU", "en-IN", "en-SG", "en-ZA", "ja-JP"].map((locale) =>
    zoneName(time, zone, "short", locale),
  );
  return names.find((name) => !/\d/.test(name)) ?? zoneName(time, zone, "longOffset");
}

export function formatDate(time: number, format: string, zone = "UTC"): string {
  const offset = offsetAt(time, zone);
  const date = new Date(time + offset * MINUTE_MS);
  const [year, month, hour, day] = [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCHours(), date.getUTCDay()];
  const dayOfYear = (of: Date) => Math.floor((of.getTime() - Date.UTC(of.getUTCFullYear(), 0)) / DAY_MS) + 1;
  // A week starts on Sunday, and belongs to the year in which its Saturday falls.
  const saturday = new Date(date.getTime() + (6 - day) * DAY_MS);
  const numbers: Record<string, number> = {
    ...{ y: year, Y: saturday.getUTCFullYear(), M: month + 1, L: month + 1, d: date.getUTCDate(), u: day || 7 },
    ...{ D: dayOfYear(date), w: Math.ceil(dayOfYear(saturday) / 7), F: Math.ceil(date.getUTCDate() / 7) },
    ...{ H: hour, k: hour || 24, K: hour % 12, h: hour % 12 || 12 },
    ...{ m: date.getUTCMinutes(), s: date.getUTCSeconds(), S: date.getUTCMilliseconds() },
  };
  const hours = (offset < 0 ? "-" : "+") + padded(Math.floor(Math.abs(offset) / 60), 2);
  const minutes = padded(Math.abs(offset) % 60, 2);
  return format.replace(FIELD, (field, _quoted, letter?: string) => {
    if (!letter) return literalOf(field);
    const { length } = field;
    const named = (name = "") => (length > 3 ? name : name.slice(0, 3));
    const number = numbers[letter];
    if ("ML".includes(letter) && length > 2) return named(MONTHS[month]);
    if (number !== undefined) return padded(/^yy$/i.test(field) ? number % 100 : number, length);
    if (letter === "E") return named(DAYS[day]);
    if (letter === "a") return hour < 12 ? "AM" : "PM";
    if (letter === "G") return "AD";
    if (letter === "Z") return hours + minutes;
    if (letter === "X") return offset === 0 ? "Z" : hours + ["", minutes, `:${minutes}`][Math.min(length, 3) - 1];
    if (letter === "z") return length > 3 ? zoneName(time, zone, "long") : abbreviation(time, zone);
    throw new InputError(`The letter "${letter}" of the date format "${format}" is not supported.`);
  });
}

/**
 * Parses a date from the start of `text` and ignores the rest, as Java does. Returns undefined if the text does not fit
 * the format.
 */
export function readDate(text: string, format: string): number | undefined {
  const fields = [...format.matchAll(FIELD)];
  const read: Record<string, number> = {};
  let rest = text;
  for (const [index, [field, , letter]] of fields.entries()) {
    const isName = letter !== undefined && ("Ea".includes(letter) || (letter === "M" && field.length > 2));
    let found: string | undefined;
    if (!letter) found = rest.startsWith(literalOf(field)) ? literalOf(field) : undefined;
    else if (isName) {
      found = /^[a-z]+/i.exec(rest)?.[0];
      const start = found?.slice(0, 3).toLowerCase();
      if (letter === "a") read.a = start === "pm" ? 12 : 0;
      if (letter === "M") read.M = MONTHS.findIndex((name) => name.slice(0, 3).toLowerCase() === start) + 1;
      if (read.M === 0) return undefined;
    } else if ("XZz".includes(letter)) {
      found = /^((GMT)?[+-]\d\d(:?\d\d)?|Z|UTC|GMT)/.exec(rest)?.[0];
      read.Z = minutesIn(found ?? "");
    } else if ("yYMdHhmsS".includes(letter)) {
      const abutsNumber = /^[yMdHhmsS]$/.test(fields[index + 1]?.[2] ?? "");
      found = /^\d+/.exec(abutsNumber ? rest.slice(0, field.length) : rest)?.[0];
      read[letter] = Number(found);
      if (field === "yy" && found?.length === 2) {
        const latest = new Date().getUTCFullYear() + 20;
        read.y = latest - ((latest - Number(found)) % 100);
      }
    } else throw new InputError(`The letter "${letter}" of the date format "${format}" cannot be parsed.`);
    if (found === undefined) return undefined;
    rest = rest.slice(found.length);
  }
  const { Y = 1970, y = Y, M = 1, d = 1, h = 0, a = 0, H = (h % 12) + a, m = 0, s = 0, S = 0, Z = 0 } = read;
  return Date.UTC(y, M - 1, d, H, m - Z, s, S);
}
