import { toBase64, toUtf8 } from "../../core/bytes.ts";
import { ABSENT, type Json } from "../../core/json.ts";
import { XSD } from "../../xml/namespaces.ts";
import { type Markup, tag } from "../../xml/write.ts";
import { believableBoolean, believableNumber, believableText, fitLength, meansFailure } from "../samples/believable.ts";
import { fromXsdPattern, patternSamples } from "../samples/pattern.ts";
import { BUILTINS, type Family } from "./builtins.ts";
import { CompiledSchema } from "./libxml2-schema.ts";
import { ENUMERATED_NAMES } from "./model.ts";
import type { Simple } from "./schema.ts";

export const familyOf = ({ builtin }: Simple): Family => BUILTINS.get(builtin)?.family ?? "text";

/** A facet's values in the last restriction that has it. */
export const facet = (simple: Simple, name: string): string[] | undefined =>
  simple.restrictions.findLast((facets) => facets[name])?.[name];

function toXsd({ builtin, item, members, restrictions }: Simple): Markup {
  let derivation = tag("xs:restriction", { base: `xs:${builtin === "anySimpleType" ? "string" : builtin}` });
  if (item) derivation = tag("xs:list", {}, toXsd(item));
  if (members) derivation = tag("xs:union", {}, members.map(toXsd));
  for (const facets of restrictions) {
    const written = Object.entries(facets).flatMap(([name, values = []]) =>
      name === ENUMERATED_NAMES ? [] : values.map((value) => tag(`xs:${name}`, { value })),
    );
    derivation = tag("xs:restriction", {}, tag("xs:simpleType", {}, derivation), written);
  }
  return tag("xs:simpleType", {}, derivation);
}

const checkers = new WeakMap<Simple, CompiledSchema>();

/** Validates a value with libxml2. Returns the reason why it is invalid for the type, or undefined if it is valid. */
export function refusal(simple: Simple, text: string): string | undefined {
  const isUnrestricted =
    familyOf(simple) === "text" && !simple.item && !simple.members && simple.restrictions.length === 0;
  // A QName cannot be validated outside its document, which declares its prefix.
  if (isUnrestricted || /^(QName|NOTATION|ENTIT)/.test(simple.builtin)) return undefined;
  const checker =
    checkers.get(simple) ??
    new CompiledSchema(() => ({
      xsd: toUtf8(tag("xs:schema", { "xmlns:xs": XSD }, tag("xs:element", { name: "value" }, toXsd(simple))).xml),
    }));
  checkers.set(simple, checker);
  const message = checker.problems(() => [tag("value", {}, text).xml])[0]?.message;
  return message?.replace(/^Element 'value': /, "").replace("the local atomic type", `the type ${simple.builtin}`);
}

/** Values at and just inside the type's bounds. */
function* boundedValues(simple: Simple): Generator<string> {
  const [low, high] = ["min", "max"].map((end) =>
    (facet(simple, `${end}Inclusive`) ?? facet(simple, `${end}Exclusive`))?.[0]?.trim(),
  );
  for (const [bound, step] of [
    [low, 1],
    [high, -1],
  ] as const) {
    if (bound === undefined) continue;
    yield bound;
    if (/^-?\d+$/.test(bound)) yield String(BigInt(bound) + BigInt(step));
    for (const size of [1, 0.1, 0.01]) yield String(Number((Number(bound) + step * size).toFixed(10)));
    // If the bound is a date, try the neighbouring day, then the neighbouring year.
    yield bound.replace(/(?<=^\d{4}-\d\d-)\d\d/, (day) => String(Number(day) + step).padStart(2, "0"));
    yield bound.replace(/^\d{4}/, (year) => String(Number(year) + step));
  }
  if (low !== undefined && high !== undefined) yield String(Number(((Number(low) + Number(high)) / 2).toFixed(15)));
}

function* candidates(simple: Simple, name: string): Generator<string> {
  const enumeration = facet(simple, "enumeration") ?? [];
  yield* enumeration.filter((value) => /^(success|ok)$/i.test(value));
  if (meansFailure(name)) yield* enumeration.filter((value) => /^(n|no|false|0)$/i.test(value));
  yield* enumeration.filter(Boolean);
  yield* enumeration;
  const [min = 0, max = Number.POSITIVE_INFINITY] = ["minLength", "maxLength"].map((bound) => {
    const value = (facet(simple, "length") ?? facet(simple, bound))?.[0];
    return value === undefined ? undefined : Number(value);
  });
  const size = Math.min(Math.max(min, 1), max, 100_000);
  const family = familyOf(simple);
  const sample = BUILTINS.get(simple.builtin)?.sample ?? "";

  if (simple.item) {
    const { item } = simple;
    const word = [sampleValue(item, name), "sample"].find((value) => !/\s/.test(value) && !refusal(item, value));
    yield Array(size)
      .fill(word ?? sampleValue(item, name).replace(/\s/g, "x"))
      .join(" ");
  } else if (simple.members) for (const member of simple.members) yield sampleValue(member, name);
  else if (family === "text") yield fitLength(believableText(name), min, max);
  else if (family === "boolean") yield* believableBoolean(name) ? ["true", "1"] : ["false", "0", "1"];
  else if (family === "binary") {
    yield* [sample, simple.builtin === "hexBinary" ? "AB".repeat(size) : toBase64(new Uint8Array(size).fill(65))];
  } else if (family === "other") yield* [sample, fitLength(sample, min, max), sample.replace(/Z$/, "")];
  else yield* [sample || String(believableNumber(name, family === "integer")), "1", "0"];

  yield* boundedValues(simple);
  for (const { pattern = [] } of simple.restrictions.toReversed()) {
    for (const source of pattern) {
      for (const match of patternSamples(fromXsdPattern(source), "v", min, name)) {
        // A pattern on a date constrains only its format, so the digits are replaced with those of a real date.
        const digits = [..."20250115093000"];
        const isCalendar = /^(date|g[A-Z])/.test(simple.builtin);
        yield isCalendar ? match.replace(/\d/g, () => digits.shift() ?? "0") : match;
      }
    }
  }
}

const samples = new WeakMap<Simple, Map<string, string>>();

/** A valid value that suits a field of this name. */
export function sampleValue(simple: Simple, name: string): string {
  const byName = samples.get(simple) ?? new Map<string, string>();
  samples.set(simple, byName);
  let sample = byName.get(name);
  if (sample !== undefined) return sample;
  for (const candidate of candidates(simple, name)) {
    const isValid = simple.restrictions.length === 0 || !refusal(simple, candidate);
    if (isValid || sample === undefined) sample = candidate;
    if (isValid) break;
  }
  byName.set(name, sample ?? "");
  return sample ?? "";
}

/** Converts XML text to a JSON value of its type. A number stays a string if converting it would change its digits. */
export function toValue(simple: Simple, text: string): Json {
  const { item } = simple;
  if (item)
    return text
      .split(/\s+/)
      .filter(Boolean)
      .map((word) => toValue(item, word));
  const family = familyOf(simple);
  if (family === "text") return text;
  const word = text.trim();
  if (family === "boolean") return /^(true|1|false|0)$/.test(word) ? /^[t1]/.test(word) : text;
  if (family === "binary" || family === "other") return word;
  const number = Number(word);
  // Floating-point types have no scale, so trailing zeros, as in "10.0", can be dropped.
  const digits = family === "float" ? word.replace(/(\.\d{0,20}?)0{1,20}$/, "$1").replace(/\.$/, "") : word;
  return String(number) === digits && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : word;
}

/** Normalises a value, so that equal values compare equal: `2` and `2.0` as decimals, `1` and `true` as booleans. */
export function canonicalValue(simple: Simple, text: string): string {
  const { item, members, builtin } = simple;
  const word = text.trim().replace(/\s+/g, " ");
  if (item) return word.replace(/\S+/g, (each) => canonicalValue(item, each));
  const member = members?.find((each) => !refusal(each, text));
  if (member) return canonicalValue(member, text);
  const family = familyOf(simple);
  if (family === "text") return builtin === "token" ? word : text;
  if (family === "boolean") return String(toValue(simple, word));
  if (family === "float" && /\d/.test(word) && !Number.isNaN(Number(word))) return String(Number(word));
  if (builtin === "hexBinary") return word.toUpperCase();
  if (builtin === "dateTime" && /(Z|[+-]\d\d:\d\d)$/.test(word)) return String(Date.parse(word) || word);
  const [, sign, whole, fraction = ""] = /^([+-]?)(?=\.?\d)0*(\d*)(?:\.(\d*?)0*)?$/.exec(word) ?? [];
  if (whole === undefined || (family !== "integer" && family !== "decimal")) return word;
  return `${sign === "-" && (whole || fraction) ? "-" : ""}${whole}.${fraction}`;
}

/** Converts a JSON value to XML text. Numbers are written without an exponent, since xs:decimal forbids exponents. */
export function toText(value: Json): string {
  if (Array.isArray(value))
    return value
      .filter((item) => item !== ABSENT)
      .map(toText)
      .join(" ");
  const text = String(value);
  if (typeof value !== "number" || !text.includes("e")) return text;
  const [, sign = "", digits = "", exponent = ""] = /^(-?)([\d.]+)e(.*)$/.exec(text) ?? [];
  const figures = digits.replace(".", "");
  const places = Number(exponent);
  return sign + (places < 0 ? `0.${"0".repeat(-places - 1)}${figures}` : figures.padEnd(places + 1, "0"));
}
