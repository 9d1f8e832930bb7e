// JSON drops or garbles much of what JavaScript can hold, so the client refuses that before it sends anything.
// Values are told by their tags, not by `instanceof`, since Jest runs tests in a realm of their own.
import { isLongNumber } from "../core/long-number.ts";

export const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

export const isAsymmetric = (value: unknown): boolean =>
  typeof (value as { asymmetricMatch?: unknown } | null | undefined)?.asymmetricMatch === "function";

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (tagOf(value) !== "Object" || isAsymmetric(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export const isScalar = (value: unknown): boolean =>
  value === null || ["string", "boolean", "bigint", "undefined"].includes(typeof value) || Number.isFinite(value);

export const isValidDate = (value: unknown): value is Date => tagOf(value) === "Date" && !Number.isNaN(Number(value));

function nameOf(value: unknown): string {
  if (isAsymmetric(value)) return `the matcher ${String(value)}`;
  if (typeof value === "number") return String(value);
  if (typeof value !== "object") return `a ${typeof value}`;
  return tagOf(value) === "Date" ? "an invalid Date" : `an instance of ${value?.constructor?.name || "a class"}`;
}

export const notPlain = (path: string, value: unknown, remedy = ""): TypeError =>
  new TypeError(`${path} is ${nameOf(value)}, which is not plain data.${remedy}`);

/** The holders above an object's members. Throws where the object is among its own, or has a key that JSON drops. */
export function enter(value: object, path: string, holders: object[]): object[] {
  if (holders.includes(value)) throw new TypeError(`${path} is a circular reference, which is not plain data.`);
  const symbol = Object.getOwnPropertySymbols(value).find((key) =>
    Object.prototype.propertyIsEnumerable.call(value, key),
  );
  if (symbol) throw new TypeError(`${path} has the key ${String(symbol)}, which is not plain data.`);
  return [...holders, value];
}

function remedyFor(value: unknown): string {
  if (typeof value === "function") return " To make a reply from its call, use a template.";
  if (ArrayBuffer.isView(value)) return " Give bytes in base64, as in bodyBase64.";
  return isAsymmetric(value) || tagOf(value) === "RegExp" ? " It belongs in a pattern." : "";
}

/** Throws a `TypeError` that names the first place that JSON cannot carry. A value with `toJSON`, as a URL has, can be. */
export function checkPlain(value: unknown, path = "", holders: object[] = []): void {
  if (isScalar(value) || isValidDate(value) || isLongNumber(value)) return;
  const place = path || "The value";
  if (Array.isArray(value) || isPlainObject(value)) {
    if (typeof (value as { toJSON?: unknown }).toJSON === "function") return;
    const inside = enter(value, place, holders);
    for (const [key, member] of Object.entries(value))
      checkPlain(member, Array.isArray(value) ? `${path}[${key}]` : path ? `${path}.${key}` : key, inside);
    return;
  }
  const writesItself = typeof (value as { toJSON?: unknown }).toJSON === "function";
  if (!writesItself || isAsymmetric(value) || ArrayBuffer.isView(value) || tagOf(value) === "Date")
    throw notPlain(place, value, remedyFor(value));
}
