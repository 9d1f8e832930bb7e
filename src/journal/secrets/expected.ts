// Masks secrets in conditions and their misses. If a condition expects a password to equal "abc", then "abc" is a
// secret too, even though no call sent it.

import { hasMembers, isObject, type Json, mapMembers } from "../../core/json.ts";
import type { Mismatch } from "../../inputs/api.ts";
import type { Difference, Miss, PartRequirement, Requirement } from "../../protocols/miss.ts";
import type { SecretNames } from "./names.ts";
import { forEachName, isTrivial, namedSpans } from "./positions.ts";
import { MASK, type Secrets } from "./secrets.ts";

const NAMES = /[\p{L}_][\p{L}\w-]*/gu;
/** Steps that do not name a value. In `//password/text()`, the name that counts is `password`. */
const NO_NAME = /^(text|value|node)$/i;
const LITERALS = /"((?:[^"\\]|\\.)*)"?|'((?:[^'\\]|\\.)*)'?|(?<![\w[{.-])\d[\d.]*/gs;
/** Text such as `@name=`, after which a quoted literal is a field's name. */
const BEFORE_NAME = /((?<![\w-])name|@key|local-name)(\(\.?\))?\s*=+\s*$/i;
/** A colon, before which a quoted literal is a field's name. */
const AFTER_NAME = /^(\\s[*+]?|\s)*:/;
/** The text between a name and its value in a regular expression, such as `=` or `"\s*:`. */
const TO_VALUE = /(?:\\[a-z]|[^\p{L}\d/]){0,20}?[=:>*+](?:\\[a-z]|[^\p{L}\d]){0,20}/uy;
/** Base64 that may have been cut short. The capture has only whole groups of four characters, so it can be decoded. */
const BASE64 = /^((?:[A-Za-z\d+/]{4}){3,})[A-Za-z\d+/=…]{0,4}$/;
/** The start of an XML or JSON document. */
const DOCUMENT = /^\s*[<[{]/;

const isSecretName = (name: string, names: SecretNames) => names.isInUrl(name, 0) || /^(cookie|x-.*key)$/i.test(name);
const namesSecret = (text: string, names: SecretNames) => text.match(NAMES)?.some((name) => isSecretName(name, names));

/** Whether a path such as `$.login.password` or `//value[@name='password']` leads to a secret. */
function leadsToSecret(path: string, names: SecretNames): boolean {
  const stepsOf = (text: string) => text.match(NAMES)?.filter((name) => !NO_NAME.test(name)) ?? [];
  const lastNames = [path, path.replace(/\[[^\]]*\]/g, "")].map((text) => stepsOf(text).at(-1) ?? "");
  return lastNames.some((name) => isSecretName(name, names)) || stepsOf(path).some((name) => names.isContainer(name));
}

function isSecretPlace({ part, name }: PartRequirement, expected: Json | undefined, names: SecretNames): boolean {
  if (name === undefined || part === "expression") return false;
  if (part === "jsonpath" || part === "xpath") return leadsToSecret(name, names);
  return (
    part === "cookie" ||
    (part === "header" ? names.isHeader(name) : names.isInUrl(name, JSON.stringify(expected ?? "").length - 2))
  );
}

/** Masks an XPath, a JSONPath or an expression. If it names a secret, any literal in it may be the secret's value. */
export function maskedSource(source: string, secrets: Secrets): string {
  if (!namesSecret(source, secrets.names)) return secrets.prose(source);
  return source.replace(LITERALS, (literal, double?: string, single?: string, at = 0) => {
    const text = double ?? single;
    const [before, after] = [source.slice(0, at), source.slice(at + literal.length)];
    const isKey = /[\w\]$@]\[$/.test(before) && after[0] === "]";
    // In tests a secret's value is often a word such as "my-secret", which looks like a secret's name. So only the
    // literal's position shows whether it is a name or a value.
    const isName = (BEFORE_NAME.test(before) || AFTER_NAME.test(after)) && isSecretName(text ?? "", secrets.names);
    if (isKey || isName) return literal;
    return text === undefined ? MASK : literal[0] + MASK + literal[0];
  });
}

/**
 * Masks an expected text or a rule's name. The text may be a message, a URL, a path, or a regular expression for any of
 * these.
 */
export function maskedText(text: string, secrets: Secrets): string {
  const decoded = atob(BASE64.exec(text)?.[1] ?? "");
  if (namedSpans(decoded, 0, secrets.names).length > 0) return MASK;
  secrets.findInText([text]);
  const masked = secrets.prose(text);
  // A document is fully masked by now, unless it is really a regular expression.
  if (DOCUMENT.test(text) && !/\\[sdw]|\.[*+]/.test(text)) return masked;
  const source = /['"]/.test(masked) ? maskedSource(masked, secrets) : masked;
  // A regular expression does not show where a secret's value ends, so all that follows the name is masked.
  let end = source.length;
  forEachName(source, 0, secrets.names, (name, from) => {
    const [last = "", after = ""] = /([\p{L}\w-]*)(\W*)$/u.exec(name)?.slice(1) ?? [];
    TO_VALUE.lastIndex = from + name.length - after.length;
    const between =
      isSecretName(last, secrets.names) && !source.slice(0, from).endsWith("</") && TO_VALUE.exec(source)?.[0];
    if (between && !between.includes(MASK)) end = Math.min(end, TO_VALUE.lastIndex);
    return undefined;
  });
  return end < source.length ? source.slice(0, end) + MASK : source;
}

/** Members that label their siblings. In `{name: "password", value: "x"}`, `name` makes `value` a secret. */
const LABELS = ["expression", "name", "key", "headers"];

function maskedValue(value: Json, isSecret: boolean, secrets: Secrets): Json {
  if (value === null || typeof value === "boolean") return value;
  if (!hasMembers(value)) {
    if (!isSecret || isTrivial(String(value))) return typeof value === "string" ? maskedText(value, secrets) : value;
    secrets.findInData({ secret: value });
    return MASK;
  }
  const labels = isObject(value) ? LABELS.map((key) => value[key]) : [];
  const isLabelled = namesSecret(JSON.stringify(labels), secrets.names) ?? false;
  return mapMembers(value, (member, key = "") => {
    if (key === "$match" || (isLabelled && !isSecret && LABELS.includes(key)))
      return maskedValue(member, false, secrets);
    return maskedValue(member, isSecret || isLabelled || isSecretName(key, secrets.names), secrets);
  });
}

export function maskedRequirement(requirement: Requirement, secrets: Secrets, isSecret = false): Requirement {
  const each = (members: Requirement[]) => members.map((member) => maskedRequirement(member, secrets));
  if ("not" in requirement) return { not: maskedRequirement(requirement.not, secrets, isSecret) };
  if ("any" in requirement) return { any: each(requirement.any) };
  if ("all" in requirement) return { all: each(requirement.all) };
  const { part, name, tests } = requirement;
  return {
    part,
    name: name && (/path$|^expression$/.test(part) ? maskedSource(name, secrets) : name),
    tests: tests?.map(([test, value]) =>
      value === undefined
        ? [test]
        : [test, maskedValue(value, isSecret || isSecretPlace(requirement, value, secrets.names), secrets)],
    ),
  };
}

/** Masks both sides of a comparison. If the actual value is a secret, the expected value is treated as one too. */
function maskedSides(sides: { expected: Json; actual: Json }, isSecretHere: boolean, secrets: Secrets) {
  secrets.findInData(sides.actual);
  if (typeof sides.actual === "string") secrets.findInText([sides.actual]);
  const actual = isSecretHere
    ? maskedValue(sides.actual, true, secrets)
    : secrets.data(sides.actual, (text) => secrets.prose(text));
  const isSecret = isSecretHere || actual === MASK;
  return { isSecret, expected: maskedValue(sides.expected, isSecret, secrets), actual };
}

function maskedDifference(difference: Difference, isSecret: boolean, secrets: Secrets): Difference {
  if ("says" in difference) return { ...difference, says: secrets.prose(difference.says) };
  const { expected, actual } = maskedSides(
    difference,
    isSecret || leadsToSecret(difference.at, secrets.names),
    secrets,
  );
  return { at: difference.at, expected, actual };
}

export function maskedMiss(miss: Miss, secrets: Secrets): Miss {
  const { requirement, difference } = miss;
  const place = "not" in requirement ? requirement.not : requirement;
  const isSecretHere = "part" in place && isSecretPlace(place, miss.expected, secrets.names);
  const { isSecret, expected, actual } = maskedSides(miss, isSecretHere, secrets);
  const hidden = actual === MASK ? { says: "the masked value differs" } : undefined;
  return {
    requirement: maskedRequirement(requirement, secrets, isSecret),
    expected,
    actual,
    difference: difference ? maskedDifference(difference, isSecret, secrets) : hidden,
  };
}

/**
 * Masks a miss that an earlier release stored as text. The text is masked like an expression, which may hide more than
 * the secret.
 */
export function maskedWords({ condition, expected, actual, difference }: Mismatch, secrets: Secrets): Mismatch {
  const sides = maskedSides({ expected, actual }, namesSecret(condition, secrets.names) ?? false, secrets);
  const words = (text: string) => secrets.prose(maskedSource(text, secrets));
  return {
    condition: words(condition),
    expected: sides.expected,
    actual: sides.actual,
    difference: difference && words(difference),
  };
}
