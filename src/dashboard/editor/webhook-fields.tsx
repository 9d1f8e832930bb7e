import type { FieldPath } from "./draft.ts";
import { Choice, DataField, Input, MistakeAt } from "./fields.tsx";
import { useForm } from "./form.ts";
import { Shape } from "./shape.ts";

const ANY = Shape.ofSample(null);

function Webhook({ path, number }: { path: FieldPath; number: number }) {
  const { draft, operation } = useForm();
  const callback = draft.get([...path, "callback"]);
  const has = (key: string) => draft.get([...path, key]) !== undefined;
  const content = has("callback") || has("webhook") || has("operation") ? "data" : "json";
  return (
    <fieldset class="inner">
      <legend>Webhook {number}</legend>
      {operation.callbacks.length > 0 && (
        <Choice
          label="Declared callback"
          value={String(callback ?? "")}
          onChange={(name) => draft.change([path, name ? { callback: name } : {}])}
        >
          <option value="">None: a request of my own</option>
          {operation.callbacks.map((name) => (
            <option key={name}>{name}</option>
          ))}
        </Choice>
      )}
      <Input
        label="URL"
        path={[...path, "url"]}
        placeholder={callback ? "From the call" : "https://app.example.com/hook"}
      />
      <div class="fields">
        <Input label="Method" path={[...path, "method"]} placeholder="POST" />
        <Input label="After (ms)" path={[...path, "delayMs"]} kind="number" placeholder="0" />
      </div>
      {has("body") ? (
        <Input label="Text" path={[...path, "body"]} kind="lines" />
      ) : (
        !has("file") && (
          <DataField
            key={content}
            label={`Fields of webhook ${number}`}
            path={[...path, content]}
            shape={ANY}
            placeholder="status: paid"
          />
        )
      )}
      <MistakeAt path={path} isExact />
      <button type="button" class="small" onClick={() => draft.change([path, undefined])}>
        Remove webhook {number}
      </button>
    </fieldset>
  );
}

export function WebhookFields({ path }: { path: FieldPath }) {
  const { draft, operation } = useForm();
  const webhooks = draft.get(path);
  const count = Array.isArray(webhooks) ? webhooks.length : 0;
  const [callback] = operation.callbacks;
  return (
    <>
      {Array.from({ length: count }, (_, index) => (
        <Webhook key={`${index} of ${count}`} path={[...path, index]} number={index + 1} />
      ))}
      <button type="button" class="small" onClick={() => draft.change([[...path, count], { callback }])}>
        Add a webhook
      </button>
    </>
  );
}
