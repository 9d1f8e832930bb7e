// Finds a document's DOCTYPE in its text, so that the rest can be read without it.

const BEFORE = /\s+|<\?.*?\?>|<!--.*?-->/sy;
/** The brackets of a DOCTYPE and its declarations, and whatever may hold a bracket that is none of those. */
const INSIDE = /<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)|"[^"]*"?|'[^']*'?|[<>]/gs;

/** Where the DOCTYPE starts and ends. Undefined where there is none, or it never ends. */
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

/** Changes each reference to an entity that XML itself does not define. */
export const replaceEntities = (text: string, replace: (name: string) => string): string =>
  text.replace(ENTITY_REFERENCE, (found, name?: string) => (name === undefined ? found : replace(name)));
