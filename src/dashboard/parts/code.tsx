import { useMemo } from "preact/hooks";
import { highlight } from "../highlight.ts";

const LONGEST_SHOWN = 100_000;

/** Shows recorded text, indented and coloured. The text is only ever rendered as text nodes, never as HTML. */
export function Code({ text, label }: { text: string; label: string }) {
  const tokens = useMemo(() => highlight(text.slice(0, LONGEST_SHOWN)), [text]);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must be reachable by keyboard
    <section class="code" tabIndex={0} aria-label={label}>
      <pre>{tokens.map(([kind, piece]) => (kind === "text" ? piece : <span class={kind}>{piece}</span>))}</pre>
      {text.length > LONGEST_SHOWN && (
        <p class="muted">Only the start is shown. Download the raw bytes for the rest.</p>
      )}
    </section>
  );
}
