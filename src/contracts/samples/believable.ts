// Chooses realistic sample values from a field's name. For example, `email` gets "user@example.com".

import { dateOfLength } from "./dates.ts";
import { wordsOf } from "./words.ts";

/** Each pattern is tested against the field's name in snake case (see `wordsOf`). The first match wins. */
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

export function believableText(name: string): string {
  const words = wordsOf(name);
  return TEXT_BY_NAME.find(([pattern]) => pattern.test(words))?.[1] ?? `Sample ${words.replaceAll("_", " ")}`.trim();
}

export function believableNumber(name: string, isWhole: boolean): number {
  const words = wordsOf(name);
  const whole = NUMBER_BY_NAME.find(([pattern]) => pattern.test(words))?.[1] ?? 1;
  return isWhole || whole === 0 ? whole : whole + 0.5;
}

const FAILURE =
  /(^|_)(err|errors?|fail(s|ed|ures?)?|faults?|exceptions?|expired|invalid|reject(ed|ion)?|refus(ed|al)|denied|declined|revoked|(locked|blocked|suspended)(_out)?$|unauthori[sz]ed|unsuccessful|not_found|timed_out)(_|$)/;
const NEGATED = /(^|_)(no|not|non|never|without)_(error|fail|fault|expired|locked|blocked)|(error|fault)_free/;

const ERROR = /(^|_)(err|error|failure|fault|exception)s?(_|$)/;

const nameMeans = (meaning: RegExp) => (name: string) => {
  const words = wordsOf(name.replace(/([A-Z])([A-Z][a-z])/g, "$1_$2"));
  return meaning.test(words) && !NEGATED.test(words);
};

/** Whether a flag or a choice's branch with this name indicates a failure, as `isExpired` and `Rejected` do. */
export const meansFailure = nameMeans(FAILURE);
/** Whether an element of this name describes an error. */
export const namesError = nameMeans(ERROR);

/** The sample for a boolean field. It is false for a name like `hasError`, so a default reply shows no failure. */
export function believableBoolean(name: string): boolean {
  const words = wordsOf(name);
  return NEGATED.test(words) || !(meansFailure(name) || /error|fail|fault|expired|deleted|has_more/.test(words));
}

const OWN = "(metadata|partner|enterprise|web|soap|api|ws|session|login|new|base)*";
const OWN_URL = new RegExp(
  `^${OWN}((server|service|instance|soap|api|ws)(ur[li]|endpoint)|(server|service)?endpoint(ur[li]|address)?|xaddrs?)$`,
);
const OWN_IF_URI = new RegExp(`^${OWN}(server|service)(address|location)?$`);

/**
 * Whether a field holds the address to which a client sends its next calls, as `serverUrl` does. `isUri` says whether
 * the field's type is a URI.
 */
export function namesOwnAddress(name: string, isUri: boolean): boolean {
  const letters = wordsOf(name).replaceAll("_", "");
  return OWN_URL.test(letters) || (isUri && OWN_IF_URI.test(letters));
}

/** Pads or cuts text to a length range. */
export function fitLength(text: string, min = 0, max = Number.POSITIVE_INFINITY): string {
  return dateOfLength(text, min, max) ?? text.slice(0, max).trimEnd().padEnd(Math.min(min, 100_000), "x");
}
