// A matcher for one value, such as `{"equalTo": "a", "caseInsensitive": true}`.
import * as z from "zod";
import { fromBase64, toUtf8 } from "../../core/bytes.ts";
import { didYouMean, InputError, inField } from "../../core/errors.ts";
import { writeExactJson } from "../../core/exact-json.ts";
import { isObject, type Json, type JsonObject, own } from "../../core/json.ts";
import { check } from "../../inputs/check.ts";
import { anyJson } from "../../inputs/shapes.ts";
import { every, some } from "../../rules/conditions/three-valued.ts";
import { JavaRegex } from "../regex/java-regex.ts";
import { base64, flag, numeric, text, withoutNulls } from "../stub-schema.ts";
import { comparesInTime } from "./date-comparison.ts";
import { equalToJson } from "./json-equality.ts";
import { DRAFTS, matchesJsonSchema } from "./json-schema.ts";
import { type InnerTest, matchesJsonPath, matchesXPath } from "./selections.ts";
import type { ValueTest } from "./value.ts";
import { COMPARISONS, equalToXml } from "./xml-equality.ts";

interface Matcher {
  options: string[];
  compile(pattern: JsonObject, kind: string, notes: string[]): ValueTest;
}

function matcher<Operand, Shape extends z.ZodRawShape>(
  operand: z.ZodType<Operand>,
  shape: Shape,
  make: (operand: Operand, options: Partial<z.output<z.ZodObject<Shape>>>, notes: string[]) => ValueTest,
): Matcher {
  const options = z.object(shape).partial();
  return {
    options: Object.keys(shape),
    compile(pattern, kind, notes) {
      const given = check(options, pattern) as Partial<z.output<z.ZodObject<Shape>>>;
      return inField(kind, () => make(check(operand, pattern[kind]), given, notes));
    },
  };
}

const not =
  (test: ValueTest): ValueTest =>
  (value) =>
    !test(value);

const contains =
  (part: string): ValueTest =>
  (value) =>
    value?.text.includes(part) ?? false;

function matches(source: string): ValueTest {
  const regex = new JavaRegex(source, "s");
  return (value) => value !== undefined && regex.matches(value.text);
}

const jsonText = anyJson.transform((json) => (typeof json === "string" ? json : writeExactJson(json)));
const selection = z.union([z.string(), z.object({ expression: z.string() }).catchall(anyJson)]);

function selectionOf(given: z.output<typeof selection>, notes: string[]): [string, InnerTest?] {
  if (typeof given === "string") return [given];
  const { expression, ...rest } = given;
  return [expression, compileMatcher(rest, notes)];
}

const timeOptions = {
  actualFormat: z.string(),
  truncateExpected: z.string(),
  truncateActual: z.string(),
  applyTruncationLast: flag,
  expectedOffset: numeric(z.int()),
  expectedOffsetUnit: z.string(),
};
const inTime = (sign: number) => matcher(text, timeOptions, (source, options) => comparesInTime(sign, source, options));

const joined = (holds: typeof every) =>
  matcher(z.array(anyJson).min(2, "Expected a list of at least two matchers"), {}, (patterns, _, notes) => {
    const tests = compileValuePatterns(patterns, notes);
    return (value) => holds(tests, (test) => test(value));
  });

const MATCHERS: Record<string, Matcher> = {
  equalTo: matcher(text, { caseInsensitive: flag }, (wanted, { caseInsensitive }) => {
    const fold = (each: string) => (caseInsensitive ? each.toLowerCase() : each);
    return (value) => value?.text.length === wanted.length && fold(value.text) === fold(wanted);
  }),
  binaryEqualTo: matcher(base64, {}, (encoded) => {
    const wanted = fromBase64(encoded);
    return (value) => {
      const bytes = value?.bytes ?? toUtf8(value?.text ?? "");
      return bytes.length === wanted.length && wanted.every((byte, at) => byte === bytes[at]);
    };
  }),
  contains: matcher(text, {}, contains),
  doesNotContain: matcher(text, {}, (part) => not(contains(part))),
  matches: matcher(text, {}, matches),
  doesNotMatch: matcher(text, {}, (source) => not(matches(source))),
  absent: matcher(anyJson, {}, () => (value) => value === undefined),
  anything: matcher(anyJson, {}, () => () => true),
  equalToJson: matcher(jsonText, { ignoreArrayOrder: flag, ignoreExtraElements: flag }, equalToJson),
  matchesJsonPath: matcher(selection, {}, (given, _, notes) => matchesJsonPath(...selectionOf(given, notes))),
  matchesJsonSchema: matcher(
    jsonText,
    { schemaVersion: z.enum(Object.keys(DRAFTS) as (keyof typeof DRAFTS)[]) },
    (schema, { schemaVersion }) => matchesJsonSchema(schema, schemaVersion),
  ),
  equalToXml: matcher(
    z.string(),
    {
      enablePlaceholders: flag,
      placeholderOpeningDelimiterRegex: z.string(),
      placeholderClosingDelimiterRegex: z.string(),
      exemptedComparisons: z.array(z.enum(COMPARISONS)),
      ignoreOrderOfSameNode: flag,
      namespaceAwareness: z.enum(["STRICT", "NONE", "LEGACY"]),
    },
    equalToXml,
  ),
  matchesXPath: matcher(selection, { xPathNamespaces: z.record(z.string(), z.string()) }, (given, options, notes) => {
    const [path, inner] = selectionOf(given, notes);
    return matchesXPath(path, options.xPathNamespaces ?? {}, inner, notes);
  }),
  before: inTime(-1),
  equalToDateTime: inTime(0),
  after: inTime(1),
  not: matcher(anyJson, {}, (pattern, _, notes) => not(compileValuePattern(pattern, notes))),
  and: joined(every),
  or: joined(some),
};

export const noEffect = (key: string): string => `"${key}" has no effect in this position. WireMock ignores it too.`;

function compileMatcher(given: Json, notes: string[]): InnerTest {
  const pattern = withoutNulls(given);
  if (!isObject(pattern)) throw new InputError('Expected a matcher, such as {"equalTo": "text"}.', { value: given });
  const keys = Object.keys(pattern);
  const kind = (keys.includes("absent") ? "absent" : keys.find((key) => Object.hasOwn(MATCHERS, key))) ?? keys[0] ?? "";
  const found = own(MATCHERS, kind);
  if (!found) throw new InputError(`"${kind}" is not a matcher.${didYouMean(kind, Object.keys(MATCHERS))}`);
  notes.push(...keys.filter((key) => key !== kind && !found.options.includes(key)).map(noEffect));
  return { kind, test: found.compile(pattern, kind, notes) };
}

/**
 * Compiles a matcher. WireMock uses only the first test in a matcher, with that test's options. Every other key is
 * ignored, and adds a warning to `notes`.
 */
export const compileValuePattern = (given: Json, notes: string[]): ValueTest => compileMatcher(given, notes).test;

export const compileValuePatterns = (patterns: Json[], notes: string[]): ValueTest[] =>
  patterns.map((pattern, index) => inField(`[${index}]`, () => compileValuePattern(pattern, notes)));
