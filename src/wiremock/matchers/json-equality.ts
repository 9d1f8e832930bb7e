// The matcher `equalToJson`. It follows JsonUnit, the library that WireMock uses for it.
import { InputError } from "../../core/errors.ts";
import { type Json, own } from "../../core/json.ts";
import { isMap, JavaNumber, unboxed } from "../jayway/tree.ts";
import { JavaRegex } from "../regex/java-regex.ts";
import { type Spend, stepCounter } from "../steps.ts";
import { canPair } from "./pairing.ts";
import { Value, type ValueTest } from "./value.ts";

interface Options {
  ignoreArrayOrder?: boolean;
  ignoreExtraElements?: boolean;
}

/** `actual` is undefined for a key that is missing. */
type Fits = (actual: Json | undefined, spend: Spend) => boolean;

const PLACEHOLDER = /^[$#]\{json-unit\.([^}]*)\}(.*)$/s;
const PLACEHOLDERS: Record<string, Fits> = {
  ignore: (actual) => actual !== undefined,
  "ignore-element": () => true,
  "any-string": (actual) => typeof actual === "string",
  "any-boolean": (actual) => typeof actual === "boolean",
  "any-number": (actual) => typeof unboxed(actual) === "number",
};

function compileText(expected: string): Fits {
  const [, name = "", rest = ""] = PLACEHOLDER.exec(expected) ?? [];
  if (name.startsWith("matches:")) throw new InputError(`"${expected}" needs a Java matcher, which cannot run here.`);
  if (name !== "regex") return (rest === "" && own(PLACEHOLDERS, name)) || ((actual) => actual === expected);
  const regex = new JavaRegex(rest);
  return (actual) => typeof actual === "string" && regex.matches(actual);
}

/** A number's significant digits. They tell apart two long numbers that round to the same double. */
const digitsOf = (number: unknown) =>
  String(number)
    .replace(/e.*|\D/gi, "")
    .replace(/^0+|0+$/g, "");

function compile(expected: Json, options: Options): Fits {
  if (typeof expected === "string") return compileText(expected);
  const isAllowed = (wanted: number, given: number) =>
    options.ignoreExtraElements ? given >= wanted : given === wanted;
  if (Array.isArray(expected)) {
    const items = expected.map((item) => compile(item, options));
    return (actual, spend) => {
      if (!Array.isArray(actual) || !isAllowed(items.length, actual.length)) return false;
      if (items.every((fits, at) => fits(actual[at], spend))) return true;
      spend(options.ignoreArrayOrder ? items.length * actual.length : 0);
      return Boolean(options.ignoreArrayOrder) && canPair(items, actual, (fits, item) => fits(item, spend));
    };
  }
  if (isMap(expected)) {
    const members = Object.entries(expected).map(([key, member]) => [key, compile(member, options)] as const);
    return (actual, spend) => {
      spend(members.length);
      if (!isMap(actual) || !members.every(([key, fits]) => fits(own(actual, key), spend))) return false;
      return options.ignoreExtraElements || Object.keys(actual).every((key) => Object.hasOwn(expected, key));
    };
  }
  const isSame = (actual: unknown) => unboxed(actual) === unboxed(expected);
  return (actual) =>
    isSame(actual) &&
    (![actual, expected].some((each) => (each as unknown) instanceof JavaNumber) ||
      digitsOf(actual) === digitsOf(expected));
}

export function equalToJson(expected: string, options: Options): ValueTest {
  const { json } = new Value(expected);
  if (json === undefined) throw new InputError("The JSON is malformed.", { value: expected });
  const fits = compile(json, options);
  return (value) => value?.json !== undefined && fits(value.json, stepCounter("Comparing the JSON"));
}
