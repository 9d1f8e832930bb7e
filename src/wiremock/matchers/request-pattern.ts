// Compiles a stub's `request` into a list of checks. Each check tests one part of a call.

import * as z from "zod";
import { cookieValues } from "../../calls/cookies.ts";
import type { Part } from "../../calls/multipart.ts";
import type { CallView } from "../../calls/view.ts";
import { toBase64, toUtf8 } from "../../core/bytes.ts";
import { InputError, inField, unlessMalformed } from "../../core/errors.ts";
import { isObject, type Json } from "../../core/json.ts";
import { escapeRegex } from "../../core/regex.ts";
import { decodeText } from "../../core/text.ts";
import { check } from "../../inputs/check.ts";
import { anyJson } from "../../inputs/shapes.ts";
import type { Miss, Requirement } from "../../protocols/miss.ts";
import { kept, shown } from "../../rules/conditions/shown.ts";
import { every, failuresOf, some } from "../../rules/conditions/three-valued.ts";
import { JavaRegex } from "../regex/java-regex.ts";
import { fields, numeric, text } from "../stub-schema.ts";
import { addressOf, formValues, headerValues, queryValues, requestPath, urlOf } from "./request-values.ts";
import { bodyOf, Value } from "./value.ts";
import { compileValuePattern, compileValuePatterns, noEffect } from "./value-pattern.ts";

const byName = z.record(z.string(), anyJson).optional();
const list = z.array(anyJson).optional();
const credentials = fields({ username: text, password: text }).optional();

const partSchema = fields({
  name: z.string().optional(),
  fileName: z.string().optional(),
  matchingType: z.enum(["ALL", "ANY"]).optional(),
  headers: byName,
  bodyPatterns: list,
});

const patternSchema = fields({
  method: z.string().optional(),
  url: z.string().optional(),
  urlPattern: z.string().optional(),
  urlPath: z.string().optional(),
  urlPathPattern: z.string().optional(),
  urlPathTemplate: z.string().optional(),
  scheme: z.string().optional(),
  host: anyJson.optional(),
  port: numeric(z.int()).optional(),
  clientIp: anyJson.optional(),
  headers: byName,
  pathParameters: byName,
  queryParameters: byName,
  formParameters: byName,
  cookies: byName,
  basicAuth: credentials,
  basicAuthCredentials: credentials,
  bodyPatterns: list,
  multipartPatterns: z.array(partSchema).optional(),
  customMatcher: z.never("A custom matcher is Java code, which cannot run here").optional(),
});

type Pattern = z.output<typeof patternSchema>;

interface Check {
  /** The part of the request that is matched. For the URL, this starts with "url". */
  part: string;
  name?: string;
  expected: Json;
  actual(view: CallView): Json | undefined;
  holds(view: CallView): boolean;
}

const textCheck = (
  part: string,
  expected: Json,
  read: (view: CallView) => string,
  test: (text: string) => boolean,
) => ({
  part,
  expected,
  actual: read,
  holds: (view: CallView) => test(read(view)),
});

/** Turns a path template such as `/users/{id}` into a regular expression and the names of its groups. */
function readTemplate(template: string): [JavaRegex, string[]] {
  const names: string[] = [];
  const source = template.replace(/\{([^}]*)\}|\*\*|[^{*]+|./gs, (token, name?: string) => {
    if (name === undefined && token !== "**") return escapeRegex(token);
    names.push(name ?? String(names.length));
    return name === undefined ? "(.*?)" : "([^/]+)";
  });
  return [new JavaRegex(`^${source}\\z`), names];
}

function urlChecks(pattern: Pattern, notes: string[]): Check[] {
  const [key, ...others] = (["url", "urlPattern", "urlPath", "urlPathPattern", "urlPathTemplate"] as const).filter(
    (each) => pattern[each] !== undefined,
  );
  notes.push(...others.map(noEffect));
  if (key !== "urlPathTemplate" && Object.keys(pattern.pathParameters ?? {}).length > 0)
    throw new InputError('Path parameters can be matched only with "urlPathTemplate".', { field: "pathParameters" });
  if (!key) return [];
  const wanted = pattern[key] as string;
  const read = ({ call }: CallView) => (key.startsWith("urlPath") ? requestPath(call) : urlOf(call));
  if (key === "url" || key === "urlPath") return [textCheck(key, wanted, read, (url) => url === wanted)];
  const [regex, names] =
    key === "urlPathTemplate" ? readTemplate(wanted) : [inField(key, () => new JavaRegex(wanted, "s")), []];
  const parameter = (view: CallView, name: string) => {
    const [groups] = regex.findAll(read(view));
    return [(names.includes(name) && groups?.[names.indexOf(name) + 1]) || []].flat();
  };
  return [
    textCheck(key, wanted, read, (url) => regex.matches(url)),
    ...namedChecks(pattern, "pathParameters", "path parameter", parameter, notes),
  ];
}

/**
 * Compiles the matcher for a name that may have several values, such as a header. `hasExactly` and `includes` test the
 * whole list. Any other matcher passes if at least one value fits.
 */
function compileValues(pattern: Json, notes: string[], isHeader: boolean): (values: string[]) => boolean {
  const key = ["hasExactly", "includes"].find((each) => isObject(pattern) && Array.isArray(pattern[each]));
  if (!key) {
    const test = compileValuePattern(pattern, notes);
    return (values) => (values.length === 0 ? test(undefined) : some(values, (value) => test(new Value(value))));
  }
  const tests = inField(key, () => compileValuePatterns((pattern as Record<string, Json[]>)[key] ?? [], notes));
  const fits = (values: string[]) =>
    (key === "includes" || values.length === tests.length) &&
    every(tests, (test) => some(values, (value) => test(new Value(value))));
  // The runtime joins the lines of a repeated header with commas.
  return (values) => fits(values) || (isHeader && fits(values.flatMap((value) => value.split(/, ?/))));
}

function namedChecks(
  pattern: Pattern,
  field: "headers" | "pathParameters" | "queryParameters" | "formParameters" | "cookies",
  part: string,
  read: (view: CallView, name: string) => string[],
  notes: string[],
): Check[] {
  return Object.entries(pattern[field] ?? {}).map(([name, expected]) => {
    const fits = inField(`${field}.${name}`, () => compileValues(expected, notes, field === "headers"));
    const actual = (view: CallView) => (read(view, name).length > 1 ? read(view, name) : read(view, name)[0]);
    return { part, name, expected, actual, holds: (view) => fits(read(view, name)) };
  });
}

function addressChecks(pattern: Pattern, notes: string[]): Check[] {
  return (["scheme", "host", "port", "clientIp"] as const).flatMap((key) => {
    const expected = pattern[key];
    if (expected === undefined) return [];
    const matcher = key === "scheme" || key === "port" ? { equalTo: expected } : expected;
    const test = inField(key, () => compileValuePattern(matcher, notes));
    const read = ({ call }: CallView) => String(addressOf(call)[key] ?? "");
    return textCheck(key, expected, read, (given) => test(new Value(given)));
  });
}

function credentialChecks({ basicAuth, basicAuthCredentials: given = basicAuth }: Pattern): Check[] {
  if (!given) return [];
  const wanted = `Basic ${toBase64(toUtf8(`${given.username}:${given.password}`))}`;
  const read = ({ call }: CallView) => call.headers.authorization ?? "";
  return [
    {
      ...textCheck("header", wanted, read, (header) => header.replace(/^basic /i, "Basic ") === wanted),
      name: "Authorization",
    },
  ];
}

const partsOf = (view: CallView) => unlessMalformed(() => view.parts, []);

function partCheck(pattern: z.output<typeof partSchema>, notes: string[]): Check {
  const bodyTests = inField("bodyPatterns", () => compileValuePatterns(pattern.bodyPatterns ?? [], notes));
  const headerTests = Object.entries(pattern.headers ?? {}).map(([name, each]) => {
    const fits = inField(`headers.${name}`, () => compileValues(each, notes, true));
    return (part: Part) => fits(headerValues(part.headers, name));
  });
  const fileName = bodyTests.length + headerTests.length > 0 ? pattern.fileName : undefined;
  if (fileName !== pattern.fileName) notes.push(noEffect("fileName"));
  const fits = (part: Part) => {
    if (fileName !== undefined && fileName !== part.filename) return false;
    const value = new Value(decodeText(part.body, part.mediaType.parameters.charset), part.body);
    return every(headerTests, (test) => test(part)) && every(bodyTests, (test) => test(value));
  };
  return {
    part: "multipart",
    expected: pattern as Json,
    actual: (view) => partsOf(view).map(({ name }) => name ?? null),
    holds: (view) => partsOf(view).length > 0 && (pattern.matchingType === "ALL" ? every : some)(partsOf(view), fits),
  };
}

function methodChecks({ method = "ANY" }: Pattern): Check[] {
  const methods = method === "GET_OR_HEAD" ? ["GET", "HEAD"] : [method];
  const read = ({ call }: CallView) => call.method;
  return method === "ANY" ? [] : [textCheck("method", method, read, (given) => methods.includes(given))];
}

export interface RequestPattern {
  /** `holds` and `misses` throw an `InputError` if the call cannot be checked. */
  holds(view: CallView): boolean;
  misses(view: CallView): Miss[];
  requirement(): Requirement;
  /** Warnings about parts of the pattern that WireMock accepts, but that are probably mistakes. */
  notes: string[];
}

export function compileRequestPattern(source: Json): RequestPattern {
  const pattern = check(patternSchema, source);
  const notes: string[] = [];
  const { bodyPatterns = [], multipartPatterns = [] } = pattern;
  const checks: Check[] = [
    ...methodChecks(pattern),
    ...urlChecks(pattern, notes),
    ...addressChecks(pattern, notes),
    ...namedChecks(pattern, "headers", "header", ({ call }, name) => headerValues(call.headers, name), notes),
    ...credentialChecks(pattern),
    ...namedChecks(pattern, "queryParameters", "query", queryValues, notes),
    ...namedChecks(pattern, "cookies", "cookie", ({ call }, name) => cookieValues(call.headers.cookie, name), notes),
    ...namedChecks(pattern, "formParameters", "form", formValues, notes),
    ...inField("bodyPatterns", () => compileValuePatterns(bodyPatterns, notes)).map((test, index) => ({
      part: "body",
      expected: bodyPatterns[index] ?? null,
      actual: (view: CallView) => bodyOf(view)?.text,
      holds: (view: CallView) => test(bodyOf(view)),
    })),
    ...multipartPatterns.map((each, index) => inField(`multipartPatterns[${index}]`, () => partCheck(each, notes))),
  ];
  return {
    notes,
    holds: (view) => every(checks, (each) => each.holds(view)),
    misses: (view) =>
      failuresOf(checks, ({ part, name, expected, actual, holds }) =>
        holds(view)
          ? []
          : [{ requirement: { part, name }, expected: kept(expected), actual: shown(actual(view) ?? null) }],
      ),
    requirement: () => ({
      all: checks.map(({ part, name, expected }) => ({ part, name, tests: [["", kept(expected)]] })),
    }),
  };
}
