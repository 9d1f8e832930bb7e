import type { ComponentChildren } from "preact";
import { useId, useState } from "preact/hooks";
import { useAction } from "../api.ts";
import { Outcome } from "./controls.tsx";

interface Props {
  label: string;
  initial: string;
  button: string;
  /** Gets the text as typed, so the mock reports its mistakes and long numbers keep their digits. */
  submit(text: string): Promise<string | undefined>;
  children?: ComponentChildren;
}

export function EditorForm({ label, initial, button, submit, children }: Props) {
  const [text, setText] = useState(initial);
  const action = useAction();
  const id = useId();
  const onSubmit = (event: Event) => {
    event.preventDefault();
    action.perform(() => submit(text));
  };
  return (
    <form class="editor" onSubmit={onSubmit}>
      <label for={id}>{label}</label>
      <textarea
        id={id}
        rows={Math.min(Math.max(text.split("\n").length + 1, 4), 16)}
        spellcheck={false}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
      <div class="row">
        <button type="submit" class="primary" disabled={action.isBusy}>
          {button}
        </button>
        {children}
      </div>
      <Outcome {...action} />
    </form>
  );
}
