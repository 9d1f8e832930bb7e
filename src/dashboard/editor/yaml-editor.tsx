import { autocompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { yaml } from "@codemirror/lang-yaml";
import { HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { EditorView, keymap, placeholder as showPlaceholder } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { useLayoutEffect, useRef } from "preact/hooks";
import { completeFrom, type ShapeAt } from "./completion.ts";

const THEME = EditorView.theme({
  "&": { border: "1px solid var(--edge)", borderRadius: "6px", background: "var(--sunken)" },
  "&.cm-focused": { outline: "2px solid var(--accent)", outlineOffset: "1px" },
  ".cm-scroller": { font: "var(--mono)", maxHeight: "60vh" },
  ".cm-content": { minHeight: "var(--editor-height, 52px)", padding: "6px 4px", caretColor: "var(--text)" },
  // CodeMirror's own underline is a data URL, which the page's Content Security Policy blocks.
  ".cm-lintRange-error": { backgroundImage: "none", textDecoration: "underline wavy var(--bad)" },
  ".cm-placeholder": { color: "var(--muted)" },
  ".cm-tooltip": { border: "1px solid var(--edge)", borderRadius: "6px", background: "var(--surface)" },
  ".cm-tooltip.cm-tooltip-autocomplete > ul": { font: "var(--mono)" },
  ".cm-tooltip-autocomplete ul li[aria-selected]": { background: "var(--accent)", color: "var(--surface)" },
});

const COLOURS = HighlightStyle.define([
  { tag: tags.propertyName, color: "var(--accent)" },
  { tag: tags.string, color: "var(--good)" },
  { tag: tags.comment, color: "var(--muted)" },
]);

interface Props {
  label: string;
  text: string;
  placeholder?: string;
  shapeAt: ShapeAt;
  mistake?: { line: number; message: string };
  onChange(text: string): void;
}

/**
 * A CodeMirror editor inside a shadow root. There CodeMirror uses adopted style sheets. Elsewhere it would add
 * `<style>` elements, which the page's Content Security Policy blocks.
 */
export function YamlEditor(props: Props) {
  const { label, text, placeholder = "", mistake } = props;
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(undefined);
  const latest = useRef(props);
  latest.current = props;

  useLayoutEffect(() => {
    const root = (host.current as HTMLElement).attachShadow({ mode: "open" });
    const extensions = [
      yaml(),
      history(),
      keymap.of([...defaultKeymap, ...historyKeymap]),
      autocompletion({ icons: false, override: [completeFrom((keys) => latest.current.shapeAt(keys))] }),
      showPlaceholder(placeholder),
      syntaxHighlighting(COLOURS),
      THEME,
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": label, tabindex: "0" }),
      EditorView.updateListener.of(({ docChanged, state }) => {
        if (docChanged && state.doc.toString() !== latest.current.text) latest.current.onChange(state.doc.toString());
      }),
    ];
    const view = new EditorView({ doc: text, extensions, root, parent: root });
    editor.current = view;
    return () => view.destroy();
  }, []);

  useLayoutEffect(() => {
    const view = editor.current;
    if (view && view.state.doc.toString() !== text)
      view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } });
  }, [text]);

  useLayoutEffect(() => {
    const { state, dispatch } = editor.current as EditorView;
    const line = mistake && state.doc.line(Math.min(mistake.line, state.doc.lines));
    const from = line ? line.to - line.text.trimStart().length : 0;
    dispatch(setDiagnostics(state, line ? [{ from, to: line.to, severity: "error", message: mistake.message }] : []));
  }, [mistake?.line, mistake?.message]);

  return <div ref={host} />;
}
