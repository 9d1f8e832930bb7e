// The form's controls. Each control edits one path in the draft, and shows the error that the mock reports there.
import type { ComponentChildren } from "preact";
import { useEffect, useId, useMemo, useState } from "preact/hooks";
import { fieldPath } from "../../core/field-path.ts";
import { isObject, type Json, own } from "../../core/json.ts";
import { openYaml } from "../../files/write-yaml.ts";
import { fieldName } from "../rules/sentences.ts";
import { type FieldPath, formMistake, isWithin, placeMistake, typedNumber } from "./draft.ts";
import { useForm } from "./form.ts";
import type { Shape, ShapeSteps } from "./shape.ts";
import { YamlEditor } from "./yaml-editor.tsx";

/**
 * Shows the mistake if it is at or below `path`. With `isExact`, a mistake below `path` is left to the control of the
 * field that has it.
 */
export function MistakeAt({ path, id, isExact }: { path: FieldPath; id?: string; isExact?: boolean }) {
  const { mistake } = useForm();
  if (!mistake || !isWithin(mistake, path) || (isExact && mistake.steps.length > path.length)) return null;
  return (
    <p class="mistake" id={id} role="alert">
      {mistake.message}
    </p>
  );
}

interface InputProps {
  label: string;
  path: FieldPath;
  kind?: "number" | "lines";
  placeholder?: string;
  suggestions?: string[];
}

export function Input({ label, path, kind, placeholder, suggestions }: InputProps) {
  const { draft, mistake } = useForm();
  const id = useId();
  const value = draft.get(path) ?? "";
  const isWrong = mistake !== undefined && isWithin(mistake, path);
  const common = {
    id,
    value: typeof value === "string" ? value : "",
    placeholder: typeof value === "string" ? placeholder : "See the YAML",
    "aria-invalid": isWrong,
    "aria-describedby": isWrong ? `${id}-mistake` : undefined,
    onInput: ({ currentTarget: { value: text } }: { currentTarget: { value: string } }) =>
      draft.change([path, kind === "number" ? typedNumber(text.trim()) : kind === "lines" ? text : text || undefined]),
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {kind === "lines" ? (
        <textarea {...common} rows={8} spellcheck={false} />
      ) : (
        <input {...common} inputMode={kind ? "numeric" : undefined} list={suggestions && `${id}-list`} />
      )}
      {suggestions && <Suggestions id={`${id}-list`} values={suggestions} />}
      <MistakeAt path={path} id={`${id}-mistake`} />
    </div>
  );
}

export const Suggestions = ({ id, values }: { id: string; values: string[] }) => (
  <datalist id={id}>
    {values.map((value) => (
      <option key={value} value={value} />
    ))}
  </datalist>
);

export function Choice(props: {
  label: string;
  value: string;
  onChange(value: string): void;
  children: ComponentChildren;
}) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{props.label}</label>
      <select id={id} value={props.value} onChange={(event) => props.onChange(event.currentTarget.value)}>
        {props.children}
      </select>
    </div>
  );
}

function startingValue(steps: ShapeSteps, { choices, types }: Shape, sample: Json | undefined): Json {
  const below = (holder: Json | undefined, step: string | null) =>
    step === null ? (Array.isArray(holder) ? holder[0] : undefined) : isObject(holder) ? own(holder, step) : undefined;
  const isNumber = types.includes("number") || types.includes("integer");
  return steps.reduce(below, sample) ?? choices[0] ?? (isNumber ? 0 : types.includes("object") ? {} : "text");
}

interface DataProps {
  label: string;
  path: FieldPath;
  shape: Shape;
  sample?: Json;
  placeholder: string;
  /** The value to put in the rule while the editor is empty. */
  empty?: Json;
}

/** A YAML editor for the fields at `path`. The user can pick fields from a list, or type them with completion. */
export function DataField({ label, path, shape, sample, placeholder, empty }: DataProps) {
  const { draft, mistake } = useForm();
  /**
   * The text exactly as the user typed it. It is shown instead of the draft's reformatted YAML until a button or the
   * list of fields changes the value.
   */
  const [typed, setTyped] = useState<string>();
  const text = typed ?? draft.yamlAt(path);
  const fields = useMemo(() => shape.fields, [shape]);
  const listed = useMemo(
    () =>
      fields.map(({ steps }, index) => (
        <option key={index} value={index}>
          {fieldName(fieldPath(steps))}
        </option>
      )),
    [fields],
  );
  useEffect(() => () => draft.setBroken(path, undefined), []);
  const onChange = (changed: string) => {
    const broken = formMistake(changed);
    setTyped(changed);
    draft.setBroken(path, broken?.message);
    if (!broken) draft.change([path, openYaml(changed).contents ?? empty]);
  };
  const put = (below: FieldPath, value: Json) => {
    setTyped(undefined);
    draft.change([[...path, ...below], value]);
  };
  const add = (select: HTMLSelectElement) => {
    const { steps = [], shape: field = shape } = fields[Number(select.value)] ?? {};
    const below = steps.map((step) => step ?? 0);
    if (draft.get([...path, ...below]) === undefined) put(below, startingValue(steps, field, sample));
    select.value = "";
  };
  const broken = formMistake(text);
  return (
    <div class="field">
      <div class="row">
        <span class="label">{label}</span>
        <span class="row end">
          {sample !== undefined && sample !== null && text.trim() === "" && (
            <button type="button" class="small" onClick={() => put([], sample)}>
              Start from the sample
            </button>
          )}
          {fields.length > 0 && (
            <select
              class="small"
              aria-label={`Add a field to ${label}`}
              disabled={broken !== undefined}
              onChange={(event) => add(event.currentTarget)}
            >
              <option value="">Add a field…</option>
              {listed}
            </select>
          )}
        </span>
      </div>
      <YamlEditor
        label={label}
        text={text}
        placeholder={placeholder}
        shapeAt={(keys) => keys.reduce((above, key) => above.member(key), shape)}
        mistake={broken ?? placeMistake(mistake, path, text)}
        onChange={onChange}
      />
      <MistakeAt path={path} />
    </div>
  );
}
