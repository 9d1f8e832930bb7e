const ISO_8601 =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:Z|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?$/i;
const HTTP_DATE = /^[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d GMT$/;

/** The fraction of a second is kept apart, since .NET and Java write more digits than a `Date` holds. */
interface Instant {
  seconds: number;
  fraction: number;
}

/** A value with no zone is in UTC, and a date alone is the start of its day. */
function instantOf(text: string): Instant | undefined {
  // `Date.parse` reads 30 February as a day in March, so the parsed day is compared with the written one.
  if (HTTP_DATE.test(text))
    return new Date(text).getUTCDate() === Number(text.slice(5, 7))
      ? { seconds: Date.parse(text) / 1000, fraction: 0 }
      : undefined;
  const [, date, time = "00:00", second = "00", digits = "0", sign, hours = 0, minutes = 0] = ISO_8601.exec(text) ?? [];
  if (!date || new Date(date).getUTCDate() !== Number(date.slice(8))) return undefined;
  const offset = (sign === "-" ? -60 : 60) * (Number(hours) * 60 + Number(minutes));
  return { seconds: Date.parse(`${date}T${time}:${second}Z`) / 1000 - offset, fraction: Number(`0.${digits}`) };
}

/** Compares two times, as a sort function does. Returns undefined unless both texts are dates or date-times. */
export function orderInTime(a: string, b: string): number | undefined {
  const [x, y] = [instantOf(a.trim()), instantOf(b.trim())];
  if (!x || !y || Number.isNaN(x.seconds - y.seconds)) return undefined;
  return x.seconds - y.seconds || x.fraction - y.fraction;
}
