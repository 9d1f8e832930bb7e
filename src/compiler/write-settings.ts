// Changes the rules in a `service.yaml`. The rest of the file is preserved, including comments, quotes, line endings
// and the spelling of numbers.

import { type Document, isMap, isSeq, type Node, visit, YAMLSeq } from "yaml";
import { toUtf8 } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import { writeExactJson } from "../core/exact-json.ts";
import { isObject, type Json, type JsonObject } from "../core/json.ts";
import { openYaml, writeYaml, yamlNode, yamlOf } from "../files/write-yaml.ts";
import { dataFileText, readDataFile } from "../files/yaml.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import { filePart } from "../protocols/reply-files.ts";
import type { Service } from "../protocols/service.ts";
import { priorityOf } from "../rules/order.ts";

/**
 * One rule of the new list. `index` alone keeps the file's rule at that index, and `text` alone adds a rule, given as
 * YAML. With both, the text replaces the rule at that index.
 */
export interface RuleEntry {
  index?: number;
  text?: string;
}

const read = (text: string, file = "service.yaml") => readDataFile(file, toUtf8(text));
const joined = (...comments: (string | null | undefined)[]) => comments.filter(Boolean).join("\n") || undefined;

function withoutAliases(document: Document): Document {
  visit(document, {
    Alias: (_key, alias) => Object.assign(alias.resolve(document)?.clone() as Node, { anchor: undefined }),
  });
  return document;
}

function listIn(document: Document): YAMLSeq<Node> {
  if (!isMap(document.contents))
    document.contents = Object.assign(yamlNode({}), { commentBefore: document.contents?.commentBefore });
  const written = document.get("rules");
  const list = isSeq<Node>(written) ? written : new YAMLSeq<Node>();
  document.set("rules", list);
  const [first] = list.items;
  // The parser gives the comment above the first rule to the list, but it should move with that rule.
  if (first) [first.commentBefore, list.commentBefore] = [joined(list.commentBefore, first.commentBefore), undefined];
  return list;
}

function ruleNode(text: string, old: Node | undefined): Node {
  const { contents, commentBefore, comment } = openYaml(text);
  const node = contents as Node;
  node.commentBefore = joined(old?.commentBefore, commentBefore, node.commentBefore);
  return Object.assign(node, { comment: joined(node.comment, comment), spaceBefore: old?.spaceBefore });
}

export class SettingsFile {
  readonly #settings: JsonObject;
  readonly #rules: Json[];

  constructor(
    readonly text: string,
    readonly path = "service.yaml",
  ) {
    this.#settings = (read(text) ?? {}) as JsonObject;
    this.#rules = (this.#settings.rules ?? []) as Json[];
  }

  /**
   * The settings file of a service. A `service.json` is converted to YAML, because YAML can keep a value exactly as it
   * was typed.
   */
  static of({ name, classic, parts, settingsFile: path }: Service): SettingsFile {
    if (classic)
      throw new InputError(`"${name}" is described by ws-mock.properties, which holds no rules.`, { status: 409 });
    if (path === undefined) return new SettingsFile("");
    const bytes = parts.bytes(filePart(path));
    return /\.json$/i.test(path)
      ? new SettingsFile(yamlOf(yamlNode(readDataFile(path, bytes))))
      : new SettingsFile(dataFileText(bytes), path);
  }

  /** An entry for each of the file's rules. Passing these to `withRules` changes nothing. */
  get entries(): RuleEntry[] {
    return this.#rules.map((_rule, index) => ({ index }));
  }

  /** One rule as standalone YAML, with its aliases expanded. The comment above the rule is not included. */
  ruleText(index: number): string {
    const node = listIn(withoutAliases(openYaml(this.text))).items[index] ?? yamlNode(this.#rules[index]);
    return yamlOf(Object.assign(node, { commentBefore: undefined, spaceBefore: false }));
  }

  #written(document: Document, entries: RuleEntry[]): string {
    const list = listIn(document);
    const old = list.items;
    list.flow = false;
    list.items = entries.flatMap(({ index = -1, text }) =>
      text === undefined ? (old[index] ?? []) : ruleNode(text, old[index]),
    );
    return writeYaml(document).replaceAll("\n", this.text.includes("\r\n") ? "\r\n" : "\n");
  }

  /**
   * The file's text with these rules in place of its own. As a safeguard, the new text is parsed again, and this throws
   * unless it gives exactly the intended settings.
   */
  withRules(entries: RuleEntry[]): string {
    const rules = entries.map(({ index = -1, text }) => (text === undefined ? this.#rules[index] : read(text, "rule")));
    if (!rules.every(isObject))
      throw new InputError("A rule is a map with keys such as `when` and `reply`.", { field: "rule" });
    const meant = writeExactJson({ ...this.#settings, rules });
    // The first attempt keeps YAML aliases. They are expanded only if the change would break an alias, or would change
    // another rule through an alias.
    for (const open of [openYaml, (text: string) => withoutAliases(openYaml(text))]) {
      try {
        const text = this.#written(open(this.text), entries);
        if (writeExactJson(read(text)) === meant) return text;
      } catch {
        // An alias has lost its anchor.
      }
    }
    const message = `${this.path} would not read back as it was meant, so it is left as it is. Edit the file itself.`;
    throw new InputError(message, { status: 409 });
  }
}

/**
 * Raises the priorities of `group` so that its rules are still tried before those of `following`. Once the rules are in
 * one file, they have no scopes to keep them in that order.
 */
function keptAhead(group: RuleSpec[], following: RuleSpec[]): RuleSpec[] {
  const priorities = (specs: RuleSpec[]) => specs.map((spec) => priorityOf({ spec }));
  const lift = Math.max(...priorities(following)) - Math.min(...priorities(group));
  return lift > 0 ? group.map((spec) => ({ ...spec, priority: priorityOf({ spec }) + lift })) : group;
}

/**
 * The text of a `service.yaml` that has a run's rules, then the rules of the run `all`, and then the service's own.
 * `ofRun` and `ofAll` are ordered newest first. With `keepsOwn`, the content of the service's file is kept, comments
 * included. Without it, the text has only the added rules.
 */
export function settingsWithRules(service: Service, ofRun: RuleSpec[], ofAll: RuleSpec[], keepsOwn: boolean): string {
  const ownFile = SettingsFile.of(service);
  const file = keepsOwn ? ownFile : new SettingsFile("");
  // If the service orders rules in its own way, their priorities already say what comes first.
  const own = service.ruleHooks.order ? [] : (service.settings.rules ?? []);
  const shared = keptAhead(ofAll, own);
  const added = [...keptAhead(ofRun, [...shared, ...own]), ...shared].map(({ service, name, operation, ...rule }) => ({
    text: yamlOf(yamlNode({ name, operation, ...rule })),
  }));
  return file.withRules([...added, ...file.entries]);
}
