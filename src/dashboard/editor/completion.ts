// Autocompletion for block-style YAML. Half-typed text does not parse, so the keys that lead to the cursor are worked
// out from the indentation.
import { type Completion, type CompletionSource, startCompletion } from "@codemirror/autocomplete";
import { yamlNode, yamlOf } from "../../files/write-yaml.ts";
import type { Shape } from "./shape.ts";

/** Returns the shape at a path of keys from the top of the document. The path has no step for a list's index. */
export type ShapeAt = (keys: string[]) => Shape;

const LINE = /^([ -]*)(?:("[^"]*"|'[^']*'|[^\s"'#][^#]*?):(?: +|$))?(.*)$/;

function readLine(text: string) {
  const [, lead = "", key, rest = ""] = LINE.exec(text) ?? [];
  return { indent: lead.length, key: key?.replace(/^["']|["']$/g, ""), rest };
}

const written = (value: unknown) => yamlOf(yamlNode(value)).trim();

function fieldCompletion(name: string, shape: Shape, indent: number): Completion {
  const { item, names, types, description, choices } = shape;
  const below = `\n${" ".repeat(indent + 2)}`;
  const insert = `${written(name)}:${item ? `${below}- ` : names.length > 0 ? below : " "}`;
  return {
    label: name,
    detail: types.join(" or "),
    info: description,
    apply(view, _completion, from, to) {
      view.dispatch({ changes: { from, to, insert }, selection: { anchor: from + insert.length } });
      if (item || names.length > 0 || choices.length > 0) startCompletion(view);
    },
  };
}

export const completeFrom =
  (shapeAt: ShapeAt): CompletionSource =>
  ({ state: { doc }, pos, explicit }) => {
    const line = doc.lineAt(pos);
    const { indent, key, rest } = readLine(line.text.slice(0, pos - line.from));
    if (rest === "" && !explicit) return null;
    const keys = key === undefined ? [] : [key];
    for (let number = line.number - 1, depth = indent; number > 0 && depth > 0; number--) {
      const above = readLine(doc.line(number).text);
      if (above.key === undefined || above.indent >= depth) continue;
      keys.unshift(above.key);
      depth = above.indent;
    }
    const whole = shapeAt(keys);
    const shape = (key === undefined && whole.item) || whole;
    const fields =
      key === undefined ? shape.names.map((name) => fieldCompletion(name, shape.member(name), indent)) : [];
    const values = shape.choices.map((choice) => ({ label: written(choice) }));
    return { from: pos - rest.length, options: [...fields, ...values] };
  };
