import type { JsonObject } from "../core/json.ts";
import { decodeSegment } from "../core/text.ts";
import { isResourceFile } from "../files/roles.ts";
import { attribute, type XmlElement } from "../xml/tree.ts";
import { dispatchRules } from "./dispatch.ts";
import type { ImportedFolder } from "./draft.ts";
import { isFolderName, unusedName } from "./names.ts";
import { children } from "./project.ts";

export interface MockAction {
  element: XmlElement;
  /** The resource's path, relative to the mock service's path. */
  segments: string[];
  query: string;
}

export const decodedSegments = (path: string): string[] => path.split("/").filter(Boolean).map(decodeSegment);

export const startsWith = (segments: string[], start: string[]): boolean =>
  start.every((segment, index) => segments[index] === segment);

/** Reads a REST mock's actions. `base` is the mock service's path, which a resource's path may or may not repeat. */
export function actionsOf(draft: ImportedFolder, base: string[]): MockAction[] {
  return children(draft.mock, "restMockAction").map((element) => {
    const resource = attribute(element, "resourcePath") ?? "";
    const [path = "", ...query] = draft.expand(resource, draft.reportOn(resource)).split("?");
    const segments = decodedSegments(path);
    return { element, segments: segments.slice(startsWith(segments, base) ? base.length : 0), query: query.join("?") };
  });
}

/**
 * Turns a resource's path into folder names. A segment that is not a valid folder name becomes a path parameter, with a
 * condition on its value if it has literal text. `parameters` remembers the parameter name used below each folder,
 * because edgemock refuses two paths that differ only in that name, such as `/a/{id}` and `/a/{key}`.
 */
function foldersOf(segments: string[], parameters: Map<string, string>): { folders: string[]; when: JsonObject[] } {
  const folders: string[] = [];
  const when: JsonObject[] = [];
  for (const segment of segments) {
    if (isFolderName(segment)) {
      folders.push(segment);
      continue;
    }
    const parent = folders.join("/");
    const wanted = /^\{([\w-]+)\}$/.exec(segment)?.[1] ?? "segment";
    const name =
      parameters.get(parent) ??
      unusedName(
        wanted,
        "",
        folders.map((folder) => folder.replace(/[{}]/g, "")),
      );
    parameters.set(parent, name);
    folders.push(`{${name}}`);
    const literals = segment.split(/\{[^}]*\}/).map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
    if (literals.some(Boolean)) when.push({ path: name, matches: `^${literals.join(".+")}$` });
  }
  return { folders, when };
}

export function draftRestMock(draft: ImportedFolder, actions: MockAction[]): void {
  const parameters = new Map<string, string>();
  const seen = new Set<string>();
  for (const { element, segments, query } of actions) {
    const method = (attribute(element, "method") ?? "GET").toUpperCase();
    const { folders, when } = foldersOf(segments, parameters);
    for (const [name, value] of new URLSearchParams(query))
      when.push({ query: name, ...(!/^\{.*\}$/.test(value) && { equals: value }) });
    const operation = `${method} /${folders.join("/")}`;
    const report = draft.reportOn(operation);
    const file = `_${method.toLowerCase()}`;
    const key = JSON.stringify([operation, when]);
    if (!/^_\w+$/.test(file) || !isResourceFile(file))
      report("edgemock has no reply file for this HTTP method, so the action is left out.");
    else if (seen.has(key)) report("An earlier action takes the same calls, so this one is left out.");
    else {
      const isDeclared = draft.rules.some(({ rule }) => rule.operation === operation);
      const resourceFile = isDeclared ? undefined : [...folders, file].join("/");
      draft.rules[when.length > 0 ? "unshift" : "push"](
        ...dispatchRules(element, { operation, when, resourceFile }, draft),
      );
      seen.add(key);
    }
  }
}
