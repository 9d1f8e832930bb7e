import { CONTEXT_LENGTH, type Span } from "./positions.ts";

/** This many characters are more than enough to recognise the start of a secret. */
const LOOKAHEAD_LENGTH = 8192;
/** How much of an unfinished secret's end is kept. It must cover a closing delimiter that a slice cuts in two. */
const TAIL_LENGTH = 200;

/** The part of `text` from `start` to `end`, with the secrets that lie in that part. */
export interface Window {
  text: string;
  start: number;
  end: number;
  spans: Span[];
}

/** Removes the middle of a secret that continues past the end of `text`, so that it takes little memory. */
function shrunk(text: string, { start, end }: Span): string {
  const opener = /^(<!\[CDATA\[|\s*<\w|[[{])?/.exec(text.slice(start, start + TAIL_LENGTH))?.[0] ?? "";
  let tail = end - TAIL_LENGTH;
  while (text[tail - 1] === "\\" && tail > start) tail--;
  return text.slice(0, start + opener.length) + text.slice(Math.max(tail, start + opener.length));
}

/**
 * Scans a text that arrives in slices. The end of each slice is held back until the next slice shows whether a secret
 * starts there. If a secret continues into the next slice, only its two ends are kept in memory, so a secret can be of
 * any length.
 */
export function* windowsOf(
  slices: Iterable<string>,
  spansOf: (text: string, offset: number) => Span[],
): Generator<Window> {
  let text = "";
  let start = 0;
  for (const slice of slices) {
    text += slice;
    let end = text.length - LOOKAHEAD_LENGTH;
    if (end <= start) continue;
    const spans = spansOf(text, start).sort((a, b) => a.from - b.from);
    let open: Span | undefined;
    for (const span of spans) {
      if (span.from >= end) break;
      if (span.end >= text.length - 1) {
        open = span;
        break;
      }
      end = Math.max(end, span.end);
    }
    if (open) end = Math.max(start, open.from);
    else if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield { text, start, end, spans: spans.filter((span) => span.from < end && span !== open) };
    start = Math.min(end, CONTEXT_LENGTH);
    text = (open ? shrunk(text, open) : text).slice(end - start);
  }
  yield { text, start, end: text.length, spans: spansOf(text, start) };
}
