import { path } from "../../client/http.ts";
import type { ListedRule } from "../../inputs/api.ts";
import type { OperationDetails, Preview } from "../../inputs/outline.ts";
import type { RuleSpec } from "../../inputs/rule.ts";
import { links } from "../address.ts";
import { operationRoute, request, useApi } from "../api.ts";
import { RuleEditor } from "../editor/rule-editor.tsx";
import { Failure, Loading } from "../parts/controls.tsx";
import { OperationName } from "../parts/operation-name.tsx";

const WORDS: Record<string, [title: string, button: string]> = {
  new: ["New rule", "Add rule"],
  queue: ["Queue a reply", "Queue"],
};

/** What the page already says is left out of the text. */
const editable = ({ service, operation, id, hits, ...rule }: RuleSpec & Partial<ListedRule>) => rule;

interface Props {
  run: string;
  service: string;
  id: string;
  /** `queue`, `new`, or the id of a rule. */
  edited: string;
  /** The call that a new rule is made from. */
  call?: string;
}

export function EditorView({ run, service, id, edited, call }: Props) {
  const inRun = path`/api/runs/${run}`;
  const route = operationRoute(run, service, id);
  const isStored = !Object.hasOwn(WORDS, edited);
  const [title, button] = (!isStored && WORDS[edited]) || ["Edit rule", "Save rule"];
  const operation = useApi<OperationDetails>(route);
  const fromCall = useApi<RuleSpec>(call && inRun + path`/calls/${call}/rule?as=data`);
  const stored = useApi<{ rules: ListedRule[] }>(
    isStored ? inRun + path`/rules?service=${service}&operation=${id}` : undefined,
  );
  const initial = isStored
    ? stored.value?.rules.find((rule) => rule.id === edited)
    : call
      ? fromCall.value
      : edited === "new"
        ? { when: [], reply: {} }
        : { reply: {} };
  const isGone = stored.value !== undefined && !initial;
  const error =
    operation.error ?? fromCall.error ?? stored.error ?? (isGone && new Error("This rule has been removed."));

  async function save(json: Preview["rule"]): Promise<void> {
    if (edited !== "queue")
      return request(isStored ? "PUT" : "POST", `${inRun}/rules${isStored ? path`/${edited}` : ""}`, { json });
    await request("POST", `${inRun}/queue`, { json });
  }
  return (
    <div class="page roomy">
      <h1>
        <a href={links.operation(run, service, id)}>
          <OperationName {...(operation.value ?? { id })} />
        </a>{" "}
        / {title}
      </h1>
      {error ? (
        <Failure error={error} />
      ) : operation.value && initial ? (
        <RuleEditor
          operation={operation.value}
          initial={editable(initial)}
          isRule={edited !== "queue"}
          isOfCall={call !== undefined}
          button={button}
          back={links.operation(run, service, id)}
          ask={(rule) => request<Preview>("POST", `${route}/preview`, { json: { rule, call } })}
          save={save}
        />
      ) : (
        <Loading />
      )}
    </div>
  );
}
