import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import type { OperationDetails, Preview } from "../../inputs/outline.ts";
import { useAction } from "../api.ts";
import { ActionStatus } from "../parts/controls.tsx";
import { Conditions } from "./conditions.tsx";
import { useDraft } from "./draft.ts";
import { Input } from "./fields.tsx";
import { FormContext, useForm } from "./form.ts";
import { PreviewCard, usePreview } from "./preview.tsx";
import { ReplyFields } from "./reply-fields.tsx";
import { RuleYaml } from "./rule-yaml.tsx";

const MOST_REPLIES = 10;

function Fields({ isRule }: { isRule: boolean }) {
  const replies = useForm().draft.get(["replies"]);
  return (
    <>
      {isRule && (
        <div class="fields">
          <Input label="Name" path={["name"]} placeholder="Optional" />
          <Input label="For how many calls" path={["times"]} kind="number" placeholder="All" />
        </div>
      )}
      {isRule && <Conditions />}
      {Array.isArray(replies) ? (
        replies
          .slice(0, MOST_REPLIES)
          .map((_, index) => (
            <ReplyFields key={index} path={["replies", index]} title={`Reply ${index + 1} of ${replies.length}`} />
          ))
      ) : (
        <ReplyFields path={["reply"]} title="Answer with" />
      )}
    </>
  );
}

interface Props {
  operation: OperationDetails;
  /** The YAML to start from, unless the tab has kept a draft under `draftKey`. */
  initial: string;
  draftKey: string;
  /** False if the editor edits a single reply that will be queued. */
  isRule: boolean;
  isOfCall: boolean;
  button: string;
  back: string;
  /** Shown above the submit button. */
  children: ComponentChildren;
  ask(text: string): Promise<Preview>;
  save(rule: Preview["rule"], text: string): Promise<unknown>;
}

export function RuleEditor(props: Props) {
  const { operation, isRule, isOfCall, button, back, ask, save } = props;
  const draft = useDraft(props.draftKey, props.initial);
  const [isRestored] = useState(draft.isEdited);
  const [isYaml, setYaml] = useState(!draft.isReadable);
  const { preview, mistake: found, isBusy } = usePreview(draft.text, ask);
  const mistake = draft.broken ?? found;
  const action = useAction();
  const submit = (event: Event) => {
    event.preventDefault();
    action.perform(async () => {
      if (draft.broken) throw new Error(`${draft.broken.steps.join(".")}: ${draft.broken.message}`);
      await save((await ask(draft.text)).rule, draft.text);
      draft.discard();
      return void location.assign(back);
    });
  };
  return (
    <FormContext.Provider value={{ draft, operation, mistake }}>
      <div class="columns authoring">
        <form class="card" aria-label="Editor" onSubmit={submit}>
          <div class="row">
            <button
              type="button"
              class="small"
              aria-pressed={!isYaml}
              disabled={!draft.isReadable}
              onClick={() => setYaml(false)}
            >
              Form
            </button>
            <button
              type="button"
              class="small"
              aria-pressed={isYaml}
              disabled={draft.broken !== undefined}
              onClick={() => setYaml(true)}
            >
              YAML
            </button>
          </div>
          {isRestored && <p class="notice info">This is the draft that you left unsaved. Cancel discards it.</p>}
          {isYaml ? <RuleYaml /> : <Fields isRule={isRule} />}
          {props.children}
          <div class="row">
            <button type="submit" class="primary" disabled={action.isBusy}>
              {button}
            </button>
            <a href={back} onClick={draft.discard}>
              Cancel
            </a>
          </div>
          <ActionStatus {...action} />
        </form>
        <PreviewCard preview={preview} mistake={mistake} isBusy={isBusy} isRule={isRule} isOfCall={isOfCall} />
      </div>
    </FormContext.Provider>
  );
}
