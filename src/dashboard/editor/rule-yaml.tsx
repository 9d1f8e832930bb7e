import settings from "../../../service.schema.json" with { type: "json" };
import type { JsonObject } from "../../core/json.ts";
import { placeMistake, syntaxMistake } from "./draft.ts";
import { declaredFault } from "./fault-fields.tsx";
import { MistakeAt } from "./fields.tsx";
import { shapeOf, useForm } from "./form.ts";
import { Shape } from "./shape.ts";
import { YamlEditor } from "./yaml-editor.tsx";

const { properties, definitions } = settings as unknown as Record<string, Record<string, JsonObject>>;
const RULE = new Shape([properties?.rules?.items ?? {}], definitions ?? {});

/**
 * The YAML view of the whole rule. Completion offers a rule's keys, and inside a reply's data the contract's fields.
 */
export function RuleYaml() {
  const { draft, operation, mistake } = useForm();
  const shapeAt = (keys: string[]) => {
    const fault = declaredFault(operation, draft, ["reply"]);
    const [prefix = "", part] =
      /^repl(?:y|ies) (data|fault data|soapHeaders|fault name)(?= |$)/.exec(keys.join(" ")) ?? [];
    const schemas: Record<string, JsonObject | undefined> = {
      data: (operation.type === "REST" && fault?.schema) || operation.reply,
      "fault data": fault?.schema,
      "fault name": { enum: operation.faults.map(({ name }) => name) },
      soapHeaders: operation.replyHeaders,
    };
    const top = part ? shapeOf(operation, schemas[part], part === "data" ? operation.sample : null) : RULE;
    return keys.slice(part ? prefix.split(" ").length : 0).reduce((above, key) => above.member(key), top);
  };
  return (
    <div class="field whole">
      <YamlEditor
        label="The rule as YAML"
        text={draft.text}
        shapeAt={shapeAt}
        mistake={syntaxMistake(draft.text) ?? placeMistake(mistake, [], draft.text)}
        onChange={draft.setText}
      />
      <MistakeAt path={[]} />
      <p class="muted">It reads as a rule in service.yaml does. Ctrl+Space lists what may come next.</p>
    </div>
  );
}
