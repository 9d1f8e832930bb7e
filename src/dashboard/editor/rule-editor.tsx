import { useState } from "preact/hooks";
import type { OperationDetails, Preview } from "../../inputs/outline.ts";
import { useAction } from "../api.ts";
import { Outcome } from "../parts/controls.tsx";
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
  initial: object;
  /** Otherwise it is one reply, to be queued. */
  isRule: boolean;
  isOfCall: boolean;
  button: string;
  back: string;
  ask(text: string): Promise<Preview>;
  save(rule: Preview["rule"]): Promise<void>;
}

export function RuleEditor({ operation, initial, isRule, isOfCall, button, back, ask, save }: Props) {
  const draft = useDraft(initial);
  const [isYaml, setYaml] = useState(false);
  const { preview, mistake: found, isBusy } = usePreview(draft.text, ask);
  const mistake = draft.broken ?? found;
  const action = useAction();
  const submit = (event: Event) => {
    event.preventDefault();
    action.perform(async () => {
      if (draft.broken) throw new Error(`${draft.broken.steps.join(".")}: ${draft.broken.message}`);
      await save((await ask(draft.text)).rule);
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
          {isYaml ? <RuleYaml /> : <Fields isRule={isRule} />}
          <div class="row">
            <button type="submit" class="primary" disabled={action.isBusy}>
              {button}
            </button>
            <a href={back}>Cancel</a>
          </div>
          <Outcome {...action} />
        </form>
        <PreviewCard preview={preview} mistake={mistake} isBusy={isBusy} isRule={isRule} isOfCall={isOfCall} />
      </div>
    </FormContext.Provider>
  );
}
