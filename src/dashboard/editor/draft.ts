// The rule that is being edited. Its YAML text is the only state, and the form reads and changes that text. So the form
// and the YAML view always agree, comments survive, and the mock reads each value as it would in `service.yaml`.

import { useMemo, useState } from "preact/hooks";
import { type Document, isCollection, isMap, isNode, type Node, Scalar, visit } from "yaml";
import { toUtf8 } from "../../core/bytes.ts";
import { lineAt } from "../../core/text.ts";
import { openYaml, writeYaml, yamlNode, yamlOf } from "../../files/write-yaml.ts";
import { lineOfPath } from "../../files/yaml.ts";
import { useKept } from "../kept.ts";

export type FieldPath = (string | number)[];

/** An error in the rule. `steps` is the path of the field that has the error. */
export interface Mistake {
  steps: string[];
  message: string;
}

export interface RuleDraft {
  text: string;
  /** Whether the form can show the text. If not, only the YAML view is available. */
  isReadable: boolean;
  setText(text: string): void;
  isEdited: boolean;
  discard(): void;
  /** The value at a path. Every scalar is returned as a string, even a number or a boolean. */
  get(path: FieldPath): unknown;
  yamlAt(path: FieldPath): string;
  /** Sets the value at each path. A value of undefined removes the field. */
  change(...changes: [FieldPath, unknown][]): void;
  /**
   * Records that the YAML typed into a field does not parse, and so is not in `text`. An undefined message clears it.
   */
  setBroken(path: FieldPath, message: string | undefined): void;
  broken?: Mistake;
}

/** Writes digits as an unquoted YAML number, exactly as typed. Other text stays a string, which the mock refuses. */
export const typedNumber = (text: string): unknown => (/^\d+$/.test(text) ? new Scalar(text) : text || undefined);

function firstError(text: string, { errors: [error] }: Document): { line: number; message: string } | undefined {
  return error && { line: lineAt(text, error.pos[0]), message: `${error.message}.` };
}

export const syntaxMistake = (text: string) => firstError(text, openYaml(text));

/**
 * Like `syntaxMistake`, but also refuses YAML aliases. The form edits parts of a rule separately, which breaks them.
 */
export function formMistake(text: string): ReturnType<typeof syntaxMistake> {
  const document = openYaml(text);
  let offset: number | undefined;
  visit(document, {
    Alias(_key, { range }) {
      offset ??= range?.[0];
    },
  });
  const message = "Put text that starts with * in quotes. An alias works only in the YAML view.";
  return firstError(text, document) ?? (offset === undefined ? undefined : { line: lineAt(text, offset), message });
}

/** Finds the line of a mistake in `text`, which is the YAML of the part of the rule at `path`. */
export function placeMistake(mistake: Mistake | undefined, path: FieldPath, text: string) {
  if (!mistake || !isWithin(mistake, path)) return undefined;
  return { line: lineOfPath(toUtf8(text), mistake.steps.slice(path.length)), message: mistake.message };
}

export const isWithin = ({ steps }: Mistake, path: FieldPath): boolean =>
  path.every((step, at) => steps[at] === String(step));

function apply(document: Document, path: FieldPath, value: unknown): void {
  if (value === undefined) return void (document.hasIn(path) && document.deleteIn(path));
  for (let length = 1; length < path.length; length++) {
    const above = path.slice(0, length);
    if (!isCollection(document.getIn(above)))
      document.setIn(above, yamlNode(typeof path[length] === "number" ? [] : {}));
    Object.assign(document.getIn(above) as Node, { flow: false });
  }
  // Replace the old node first. Otherwise `setIn` would reuse an existing scalar, which would keep its quotes.
  document.setIn(path, yamlNode([]));
  document.setIn(path, isNode(value) ? value : yamlNode(value));
}

/** The browser tab stores the draft under `key` until the draft is discarded. */
export function useDraft(key: string, initial: string): RuleDraft {
  const [edited, setText] = useKept<string>(key);
  const text = edited ?? initial;
  const [broken, setBroken] = useState<Mistake[]>([]);
  const document = useMemo(() => openYaml(text.trim() ? text : "{}"), [text]);
  const value = useMemo(
    (): unknown => (!formMistake(text) && isMap(document.contents) ? document.toJS() : undefined),
    [text],
  );
  return {
    text,
    isReadable: value !== undefined,
    setText,
    isEdited: edited !== undefined,
    discard: () => setText(undefined),
    get: (path) => path.reduce((holder, step) => (holder as Record<string, unknown> | undefined)?.[step], value),
    yamlAt(path) {
      const node = document.getIn(path, true);
      return isNode(node) ? yamlOf(node).replace(/^\{\}\n$/, "") : "";
    },
    change: (...changes) =>
      setText((before = initial) => {
        const changed = openYaml(before.trim() ? before : "{}");
        Object.assign(changed.contents as Node, { flow: false });
        for (const [path, given] of changes) apply(changed, path, given);
        return writeYaml(changed);
      }),
    setBroken: (path, message) =>
      setBroken((others) => [
        ...others.filter((other) => !isWithin(other, path)),
        ...(message === undefined ? [] : [{ steps: path.map(String), message }]),
      ]),
    broken: broken[0],
  };
}
