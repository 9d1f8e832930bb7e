import { wordsOf } from "./words.ts";

const TIME = "093000000000000";

/** Formats that can only be a date. Each has the digits of 15 January 2025, in the orders that the format may use. */
const SEPARATED: [RegExp, string[]][] = [
  [/^\d{4}([-/.])\d\d\1\d\d(?!\d|[-/.]\d)/, ["20250115"]],
  [/^\d\d\/\d\d\/\d{4}(?!\d)/, ["01152025", "15012025"]],
  [/^\d\d([-.])\d\d\1\d{4}(?!\d)/, ["15012025", "01152025"]],
];

/** Formats that count as a date only if the field's name suggests a date. */
const NAMED: [RegExp, string[]][] = [
  [/^\d{8}(T?\d{4,9}Z?)?$/, ["20250115"]],
  [/^\d{4}-\d\d$/, ["202501"]],
  [/^\d\d[-/]\d{4}$/, ["012025"]],
  [/^(\d{6}|\d\d([-/.])\d\d\2\d\d)$/, ["250101", "202501", "010125"]],
];

const namesDate = (name: string) =>
  /(^|_)(date|datum|dt|dob|day|timestamp|datetime|expiry|expiration|birth\w*)(_|$)|(?<!up|vali|man|candi)date$|_(at|on)$/.test(
    wordsOf(name),
  );

/**
 * If `text` looks like a date, as `1111-11-11` does, returns real dates in the same format. The caller must validate
 * each of them.
 */
export function datesShapedLike(text: string, name: string): string[] {
  if (/^\d([-/])\d\1\d{4}$/.test(text)) return [text.replace(/\d{4}$/, "2025")];
  const [, gap] = /^\d\d([-/ ]?)[A-Za-z]{3}\1\d{4}$/.exec(text) ?? [];
  if (gap !== undefined && namesDate(name)) return ["JAN", "Jan"].map((month) => ["15", month, "2025"].join(gap));
  const shapes = namesDate(name) ? [...SEPARATED, ...NAMED] : SEPARATED;
  return (shapes.find(([shape]) => shape.test(text))?.[1] ?? []).map((date) => {
    const digits = [...date, ...TIME];
    return text.replace(/\d/g, () => digits.shift() ?? "0");
  });
}

/**
 * If `text` is the sample date or date-time, returns it in a format whose length is between `min` and `max`. Returns
 * undefined for other text, or if no format fits.
 */
export function dateOfLength(text: string, min: number, max: number): string | undefined {
  if (!/^2025-01-15(T09:30:00Z)?$/.test(text)) return undefined;
  const timed = ["2025-01-15T09:30:00", "2025-01-15T09:30", "20250115093000"];
  const dated = ["2025-01-15", "20250115", "2025-01", "250115", "2025"];
  const longer = ["2025-01-15T09:30:00Z", "2025-01-15T09:30:00.000Z", "2025-01-15T09:30:00+00:00"];
  const forms = text.includes("T") ? [text, ...timed, ...dated, ...longer] : [...dated, ...timed, ...longer];
  return forms.find(({ length }) => length >= min && length <= max);
}
