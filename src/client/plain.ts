// JSON drops or garbles many JavaScript values, such as functions, Maps and NaN, so the client refuses them before it
// sends anything. It recognises a value's class by its `toString` tag. `instanceof` would fail under Jest, which runs
// tests in a separate realm with its own built-in classes.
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

/**
 * Steps into an object or array, and returns the ancestors of its members. It throws if `value` is its own ancestor,
 * which is a circular reference, or if `value` has a symbol key, which JSON would drop.
 */
export function enter(value: object, path: string, ancestors: object[]): object[] {
  if (ancestors.includes(value)) throw new TypeError(`${path} is a circular reference, which is not plain data.`);
  const symbol = Object.getOwnPropertySymbols(value).find((key) =>
    Object.prototype.propertyIsEnumerable.call(value, key),
  );
  if (symbol) throw new TypeError(`${path} has the key ${String(symbol)}, which is not plain data.`);
  return [...ancestors, value];
}

function remedyFor(value: unknown): string {
  if (typeof value === "function") return " To make a reply from its call, use a template.";
  if (ArrayBuffer.isView(value)) return " Give bytes in base64, as in bodyBase64.";
  return isAsymmetric(value) || tagOf(value) === "RegExp" ? " It belongs in a pattern." : "";
}

/**
 * Throws a `TypeError` with the path of the first value that JSON cannot carry. An object that has a `toJSON` method,
 * such as a URL, is allowed.
 */
export function checkPlain(value: unknown, path = "", ancestors: object[] = []): void {
  if (isScalar(value) || isValidDate(value) || isLongNumber(value)) return;
  const place = path || "The value";
  if (Array.isArray(value) || isPlainObject(value)) {
    if (typeof (value as { toJSON?: unknown }).toJSON === "function") return;
    const inside = enter(value, place, ancestors);
    for (const [key, member] of Object.entries(value))
      checkPlain(member, Array.isArray(value) ? `${path}[${key}]` : path ? `${path}.${key}` : key, inside);
    return;
  }
  const writesItself = typeof (value as { toJSON?: unknown }).toJSON === "function";
  if (!writesItself || isAsymmetric(value) || ArrayBuffer.isView(value) || tagOf(value) === "Date")
    throw notPlain(place, value, remedyFor(value));
}
