import { useId, useMemo, useState } from "preact/hooks";
import type { JsonObject } from "../../core/json.ts";
import type { FieldPath } from "./draft.ts";
import { declaredFault, FaultFields, faultFields } from "./fault-fields.tsx";
import { DataField, Input, MistakeAt } from "./fields.tsx";
import { shapeOf, useForm } from "./form.ts";
import { Shape } from "./shape.ts";
import { WebhookFields } from "./webhook-fields.tsx";

const KINDS = { data: "Data", fault: "Fault", status: "Status only", body: "Text" };
type Kind = keyof typeof KINDS;

/** Kinds of reply content that the form has no control for. They can be edited only in the YAML view. */
const OTHER = ["json", "file", "bodyBase64", "example", "native"];
const REPLACED = ["status", "data", "fault", "body", "verbatim", ...OTHER];
const ANY = Shape.ofSample(null);

export function ReplyFields({ path, title }: { path: FieldPath; title: string }) {
  const { draft, operation } = useForm();
  const group = useId();
  const at = (key: string) => [...path, key];
  const has = (key: string) => draft.get(at(key)) !== undefined;
  const other = OTHER.find(has);
  const [kind, setKind] = useState((): Kind | undefined => {
    if (other) return undefined;
    if (has("body")) return "body";
    if (has("fault") || declaredFault(operation, draft, path)) return "fault";
    return !has("data") && Number(draft.get(at("status"))) >= 300 ? "status" : "data";
  });
  const [hadHeaders] = useState(has("headers") || has("soapHeaders"));
  const [data, soapHeaders] = useMemo(
    () => [shapeOf(operation, operation.reply, operation.sample), shapeOf(operation, operation.replyHeaders)] as const,
    [operation],
  );
  const replace = (content: JsonObject) =>
    draft.change(...REPLACED.map((key): [FieldPath, unknown] => [at(key), content[key]]));
  const choose = (chosen: Kind) => {
    const contents = {
      data: {},
      fault: faultFields(operation, operation.faults[0]),
      status: { status: 503 },
      body: { body: "" },
    };
    setKind(chosen);
    replace(contents[chosen]);
    if (!draft.get(path) && chosen === "data") draft.change([path, {}]);
  };
  return (
    <fieldset>
      <legend>{title}</legend>
      <div class="row kinds" role="radiogroup" aria-label="Kind of reply">
        {Object.entries(KINDS).map(([key, label]) => (
          <label key={key}>
            <input type="radio" name={group} checked={key === kind} onChange={() => choose(key as Kind)} /> {label}
          </label>
        ))}
      </div>
      {other && <p class="muted">Its content is given as “{other}”, which you can change in the YAML.</p>}
      {other && <MistakeAt path={at(other)} />}
      {kind === "data" && (
        <DataField
          label="Fields"
          path={at("data")}
          shape={data}
          sample={operation.sample}
          placeholder="Fields that you leave out keep their sample values."
        />
      )}
      {kind === "fault" && <FaultFields path={path} replace={replace} />}
      {kind === "body" && <Input label="Body" path={at("body")} kind="lines" />}
      <div class="fields">
        <Input label="Status" path={at("status")} kind="number" placeholder="The usual" />
        <Input label="Delay (ms)" path={at("delayMs")} kind="number" placeholder="0" />
      </div>
      <details open={hadHeaders}>
        <summary>Headers</summary>
        <div class="stack">
          {operation.type === "SOAP" && (
            <DataField
              label="SOAP headers"
              path={at("soapHeaders")}
              shape={soapHeaders}
              placeholder={'"{urn:example}Session": 42'}
            />
          )}
          <DataField label="HTTP headers" path={at("headers")} shape={ANY} placeholder="Retry-After: 30" />
        </div>
      </details>
      <label>
        <input
          type="checkbox"
          checked={draft.get(at("template")) === "true"}
          onChange={(event) => draft.change([at("template"), event.currentTarget.checked || undefined])}
        />{" "}
        Fill in templates, such as <code>{'"{{ call.data.id }}"'}</code>
      </label>
      <WebhookFields path={at("webhooks")} />
      <MistakeAt path={path} isExact />
    </fieldset>
  );
}
