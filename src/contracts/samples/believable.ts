/** Each is tried against a field's name, in lower case with its words joined by "_". */
const TEXT_BY_NAME: [RegExp, string][] = [
  [/e_?mail/, "user@example.com"],
  [/(^|_)(url|uri|link|href|website)s?$/, "https://example.com/resource"],
  [/(phone|mobile|fax)(_number)?$/, "+15555550100"],
  [/currency(_code|_id)?$/, "USD"],
  [/country(_code|_id)?$/, "US"],
  [/(language|locale|lang)(_code)?$/, "en"],
  [/(zip|postal|post)_?(code)?$/, "10001"],
  [/city(_name)?$/, "Springfield"],
  [/(street|address)(_line)?_?\d?$/, "1 Example Street"],
  [/(first|given)_?name$/, "Sam"],
  [/(last|family|sur)_?name$/, "Sample"],
  [/(^|_)[ug]uid$/, "3f2b8c1e-5d4a-4e6f-9a7b-1c2d3e4f5a6b"],
  [/(^|_)iban$/, "GB82WEST12345698765432"],
  [/(^|_)date$/, "2025-01-15"],
  [/(timestamp|date_?time|_at)$/, "2025-01-15T09:30:00Z"],
  [/(amount|price|total|balance)$/, "19.99"],
  [/(^|_)(id|number|no|ref|reference)$/, "1001"],
  [/(^|_)version$/, "1.0"],
  [/(^|_)status$/, "OK"],
];

const NUMBER_BY_NAME: [RegExp, number][] = [
  [/(^|_)(error|err|fault)/, 0],
  [/(^|_)(id|number|no)$/, 1001],
  [/year$/, 2025],
  [/(amount|price|total|balance|cost)$/, 100],
];

const wordsOf = (name: string) =>
  name
    .replace(/([a-z\d])([A-Z])/g, "$1_$2")
    .replace(/[^\p{L}\d]+/gu, "_")
    .toLowerCase();

export function believableText(name: string): string {
  const words = wordsOf(name);
  return TEXT_BY_NAME.find(([pattern]) => pattern.test(words))?.[1] ?? `Sample ${words.replaceAll("_", " ")}`.trim();
}

export function believableNumber(name: string, isWhole: boolean): number {
  const words = wordsOf(name);
  const whole = NUMBER_BY_NAME.find(([pattern]) => pattern.test(words))?.[1] ?? 1;
  return isWhole || whole === 0 ? whole : whole + 0.5;
}

/** A default reply should not look like a failure. */
export const believableBoolean = (name: string): boolean => !/error|fail|fault|deleted|has_more/.test(wordsOf(name));

/** Pads or cuts text to a length range. */
export function fitLength(text: string, min = 0, max = Number.POSITIVE_INFINITY): string {
  return text.slice(0, max).trimEnd().padEnd(Math.min(min, 100_000), "x");
}
