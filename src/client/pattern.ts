import type { Json } from "../core/json.ts";
import type { Condition } from "../inputs/rule.ts";

/** One condition for each field that a pattern names, so that a failure can show each field that differs. */
export function conditionsOf(pattern: unknown, jsonpath = "$"): Condition[] {
  if (pattern === undefined) return [];
  if (pattern instanceof RegExp)
    return [{ jsonpath, matches: pattern.source, ignoreCase: pattern.ignoreCase || undefined }];
  if (Array.isArray(pattern)) {
    const items = pattern.flatMap((item, index) => conditionsOf(item, `${jsonpath}[${index}]`));
    return [...items, { jsonpath: `${jsonpath}[${pattern.length}]`, exists: false }];
  }
  if (typeof pattern !== "object" || pattern === null || pattern instanceof Date)
    return [{ jsonpath, equals: pattern as Json }];
  const member = (key: string) => (/^[A-Za-z_]\w*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);
  return Object.entries(pattern).flatMap(([key, value]) => conditionsOf(value, jsonpath + member(key)));
}
