import { useId, useMemo, useState } from "preact/hooks";
import { parse } from "yaml";
import { fieldPath } from "../../core/field-path.ts";
import { isObject, type JsonObject } from "../../core/json.ts";
import type { OperationDetails } from "../../inputs/outline.ts";
import { conditionSentence, fieldName } from "../rules/sentences.ts";
import type { FieldPath } from "./draft.ts";
import { MistakeAt, Suggestions } from "./fields.tsx";
import { shapeOf, useForm } from "./form.ts";

/** The part of a call that a condition tests. `name` is "true" for the whole path or the whole body. */
interface Subject {
  selector: string;
  name: string;
}

type Option = Subject & { label: string; choices: string[] };

/** If a field's name has more characters than this, its drop-down gets a line of its own. */
const LONGEST_INLINE_LABEL = 20;

/** The selectors for which the user types a name or an expression, with their labels. */
const NAMED_SELECTORS: Record<string, string> = {
  header: "A header…",
  query: "A query parameter…",
  path: "A path parameter…",
  form: "A form field…",
  variable: "A run variable…",
  jsonpath: "A JSONPath…",
  xpath: "An XPath…",
};
const TESTS: Record<string, string> = {
  equals: "is",
  differs: "is not",
  contains: "contains",
  matches: "matches",
  gt: "is above",
  lt: "is below",
  present: "is present",
  absent: "is absent",
};

function optionsOf(operation: OperationDetails): Option[] {
  const { request, parameters, type } = operation;
  const fields = shapeOf(operation, request).fields.map(({ steps, shape }) => {
    const name = fieldPath(steps);
    return { selector: "jsonpath", name, label: fieldName(name), choices: shape.choices.map(String) };
  });
  const named = parameters.flatMap(({ name, in: selector, schema }) =>
    selector in NAMED_SELECTORS
      ? { selector, name, label: `${name} (${selector})`, choices: shapeOf(operation, schema).choices.map(String) }
      : [],
  );
  const whole = (selector: string) => ({ selector, name: "true", label: `The whole ${selector}`, choices: [] });
  return [...named, ...fields, ...(type === "REST" ? [whole("path")] : []), whole("body")];
}

type Row = Subject & { test: string; value: string };

/**
 * Turns a condition into a row of the form. Returns undefined unless it is one subject with one test that the form has.
 */
function rowOf(given: unknown): Row | undefined {
  const isNegated = isObject(given) && Object.keys(given).join() === "not";
  const condition = isNegated ? given.not : given;
  if (!isObject(condition) || Object.values(condition).some((value) => typeof value !== "string")) return undefined;
  const selector = Object.keys(condition).find((key) => key === "body" || Object.hasOwn(NAMED_SELECTORS, key));
  const [key = "exists", other] = Object.keys(condition).filter((each) => each !== selector);
  const value = String(condition[key] ?? "true");
  const test = isNegated
    ? key === "equals" && "differs"
    : key !== "exists"
      ? key
      : value === "false"
        ? "absent"
        : "present";
  if (!selector || other || !test || !Object.hasOwn(TESTS, test)) return undefined;
  return { selector, name: String(condition[selector]), test, value: key === "exists" ? "" : value };
}

function conditionOf({ selector, name, test, value }: Row): JsonObject {
  const subject = { [selector]: name === "true" && (selector === "path" || selector === "body") ? true : name };
  if (test === "present" || test === "absent") return { ...subject, exists: test === "present" };
  return test === "differs" ? { not: { ...subject, equals: value } } : { ...subject, [test]: value };
}

function RowFields({ path, row, options, number }: { path: FieldPath; row: Row; options: Option[]; number: number }) {
  const { draft } = useForm();
  const id = useId();
  const index = options.findIndex(({ selector, name }) => selector === row.selector && name === row.name);
  const [isTyped, setTyped] = useState(index < 0);
  const listed = useMemo(
    () =>
      [...options.map(({ label }, at) => [at, label]), ...Object.entries(NAMED_SELECTORS)].map(([key, label]) => (
        <option key={key} value={key}>
          {label}
        </option>
      )),
    [options],
  );
  const change = (changes: Partial<Row>) => draft.change([path, conditionOf({ ...row, ...changes })]);
  const choose = (key: string) => {
    const { selector = key, name = "" } = options[Number(key)] ?? {};
    setTyped(key in NAMED_SELECTORS);
    change({ selector, name });
  };
  return (
    <>
      <select
        class={(options[index]?.label.length ?? 0) > LONGEST_INLINE_LABEL ? "long" : undefined}
        aria-label={`Field ${number}`}
        value={isTyped ? row.selector : index}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        {listed}
      </select>
      {isTyped && (
        <input
          aria-label={`Name ${number}`}
          value={row.name}
          onInput={(event) => change({ name: event.currentTarget.value })}
        />
      )}
      <select
        class="test"
        aria-label={`Test ${number}`}
        value={row.test}
        onChange={(event) => change({ test: event.currentTarget.value })}
      >
        {Object.entries(TESTS).map(([key, label]) => (
          <option key={key} value={key}>
            {label}
          </option>
        ))}
      </select>
      {row.test !== "present" && row.test !== "absent" && (
        <input
          aria-label={`Value ${number}`}
          list={id}
          value={row.value}
          onInput={(event) => change({ value: event.currentTarget.value })}
        />
      )}
      <Suggestions id={id} values={options[index]?.choices ?? []} />
    </>
  );
}

function inWords(yaml: string): string {
  try {
    return conditionSentence(parse(yaml, { logLevel: "error" }));
  } catch {
    return "See the YAML";
  }
}

export function Conditions() {
  const { draft, operation } = useForm();
  const options = useMemo(() => optionsOf(operation), [operation]);
  const when = draft.get(["when"]) || [];
  const paths: FieldPath[] = Array.isArray(when) ? when.map((_, index) => ["when", index]) : [["when"]];
  const add = () => {
    const used = paths.map((path) => rowOf(draft.get(path))?.name);
    const subject = options.find(({ name }) => !used.includes(name)) ?? (options[0] as Option);
    const condition = conditionOf({ ...subject, test: "equals", value: subject.choices[0] ?? "" });
    if (Array.isArray(when)) draft.change([["when", when.length], condition]);
    else draft.change([["when"], [parse(draft.yamlAt(["when"])), condition]]);
  };
  return (
    <fieldset>
      <legend>When</legend>
      {paths.length === 0 && <p class="muted">With no condition, the rule is for every call to this operation.</p>}
      {paths.map((path, index) => {
        const row = rowOf(draft.get(path));
        return (
          <div key={`${index} of ${paths.length}`}>
            <div class="row condition">
              {row ? (
                <RowFields path={path} row={row} options={options} number={index + 1} />
              ) : (
                <p>{inWords(draft.yamlAt(path))}</p>
              )}
              <button
                type="button"
                class="small end"
                aria-label={`Remove condition ${index + 1}`}
                onClick={() => draft.change([path, undefined])}
              >
                Remove
              </button>
            </div>
            <MistakeAt path={path} />
          </div>
        );
      })}
      <button type="button" class="small" onClick={add}>
        Add a condition
      </button>
    </fieldset>
  );
}
