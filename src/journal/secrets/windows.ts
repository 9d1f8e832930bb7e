import { CONTEXT_LENGTH, type Span } from "./positions.ts";

/** More than must be seen of a secret to recognise it. */
const LOOKAHEAD_LENGTH = 8192;
/** Enough of a secret's end to hold the start of whatever closes it. */
const TAIL_LENGTH = 200;

/** A stretch of a text, with the spans that lie in it. */
export interface Window {
  text: string;
  start: number;
  end: number;
  spans: Span[];
}

/** A text up to a secret that runs on past its end, with most of that secret left out. */
function shrunk(text: string, { start, end }: Span): string {
  const opener = /^(<!\[CDATA\[|\s*<\w|[[{])?/.exec(text.slice(start, start + TAIL_LENGTH))?.[0] ?? "";
  let tail = end - TAIL_LENGTH;
  while (text[tail - 1] === "\\" && tail > start) tail--;
  return text.slice(0, start + opener.length) + text.slice(Math.max(tail, start + opener.length));
}

/**
 * Goes through text that comes in slices. The end of each is held back until the next shows whether a secret starts in
 * it. Of a secret that runs past a slice only its two ends are held, so it can be of any length.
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
