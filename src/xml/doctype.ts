// Finds a document's DOCTYPE in its text, so that the rest can be read without it.

const BEFORE = /\s+|<\?.*?\?>|<!--.*?-->/sy;
/**
 * Matches the angle brackets inside a DOCTYPE. It also matches comments, processing instructions and quoted strings as
 * whole tokens, so that the brackets inside them are not counted.
 */
const INSIDE = /<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)|"[^"]*"?|'[^']*'?|[<>]/gs;

/** The offsets at which the DOCTYPE starts and ends. Undefined if there is no DOCTYPE, or it is never closed. */
export function findDoctype(text: string): { start: number; end: number } | undefined {
  let start = 0;
  for (BEFORE.lastIndex = 0; BEFORE.test(text); ) start = BEFORE.lastIndex;
  if (!text.startsWith("<!DOCTYPE", start)) return undefined;
  let depth = 0;
  INSIDE.lastIndex = start;
  for (const { 0: token, index } of text.matchAll(INSIDE)) {
    depth += Number(token === "<") - Number(token === ">");
    if (depth === 0) return { start, end: index + 1 };
  }
  return undefined;
}

/** The text without its DOCTYPE. Lines keep their numbers. */
export function withoutDoctype(text: string): string {
  const { start = 0, end = 0 } = findDoctype(text) ?? {};
  return text.slice(0, start) + text.slice(start, end).replace(/[^\n]+/g, "") + text.slice(end);
}

const ENTITY_REFERENCE = /<!\[CDATA\[.*?(?:\]\]>|$)|<!--.*?(?:-->|$)|&(?!(?:amp|lt|gt|quot|apos);)([^\s#&;<]+);/gs;

/** Replaces each entity reference such as `&name;`, except XML's five built-in ones and any in comments or CDATA. */
export const replaceEntities = (text: string, replace: (name: string) => string): string =>
  text.replace(ENTITY_REFERENCE, (found, name?: string) => (name === undefined ? found : replace(name)));
