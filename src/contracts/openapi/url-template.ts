import { decodeSegment } from "../../core/text.ts";

const PARAMETER = /\{([^{}/]*)\}/g;

export const splitPath = (path: string): string[] => path.split("/").filter(Boolean);
export const pathSegments = (resource: string): string[] =>
  splitPath(resource).map((segment) => decodeSegment(segment).normalize("NFC"));

/** A template without its parameters' names. Templates of one shape match the same URLs. */
export const templateShape = (template: string): string => template.replace(PARAMETER, "{}");
export const parameterNames = (template: string): string[] =>
  [...template.matchAll(PARAMETER)].map(([, name = ""]) => name);

/** What is wrong with a template, if anything. */
export function flawOf(path: string): string | undefined {
  const names = parameterNames(path);
  if (new Set(names).size < names.length) return `The path ${path} uses a parameter's name twice.`;
  return /[{}]/.test(path.replace(/\{[^{}/]+\}/g, "")) ? `The path ${path} has an unmatched brace.` : undefined;
}

/**
 * The offset at which a parameter's value ends, given the literal text that follows it. If another parameter follows
 * directly, that parameter starts with its own separator: ";" in matrix style, or "." for a label or a file extension.
 */
function endOfValue(text: string, start: number, literal: string): number {
  if (literal) return text.indexOf(literal, start + 1);
  return [text.indexOf(";", start + 1), text.lastIndexOf(".")].find((at) => at > start) ?? start + 1;
}

/**
 * Extracts the parameters' values from one path segment, or returns undefined if it does not match. The first argument
 * is the literal text around the parameters: for `{id}.json` it is ["", ".json"].
 */
export function matchSegment([prefix = "", ...literals]: string[], text: string): string[] | undefined {
  if (!text.startsWith(prefix)) return undefined;
  const values: string[] = [];
  let at = prefix.length;
  for (const [index, literal] of literals.entries()) {
    const isLast = index === literals.length - 1;
    const end = isLast ? (text.endsWith(literal) ? text.length - literal.length : -1) : endOfValue(text, at, literal);
    if (end <= at) return undefined;
    values.push(text.slice(at, end));
    at = end + literal.length;
  }
  return at === text.length ? values : undefined;
}
