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
  /** Its path below the mock service's. */
  segments: string[];
  query: string;
}

export const decodedSegments = (path: string): string[] => path.split("/").filter(Boolean).map(decodeSegment);

export const startsWith = (segments: string[], start: string[]): boolean =>
  start.every((segment, index) => segments[index] === segment);

/** A resource's path may or may not repeat `base`, the mock service's. */
export function actionsOf(draft: ImportedFolder, base: string[]): MockAction[] {
  return children(draft.mock, "restMockAction").map((element) => {
    const resource = attribute(element, "resourcePath") ?? "";
    const [path = "", ...query] = draft.expand(resource, draft.reportOn(resource)).split("?");
    const segments = decodedSegments(path);
    return { element, segments: segments.slice(startsWith(segments, base) ? base.length : 0), query: query.join("?") };
  });
}

/**
 * The folders for a path. A segment that can be no folder's name becomes a parameter, with a condition on its value.
 * `parameters` has the name of the parameter below each folder, since two that differ only in that are refused.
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
      report("A folder resource cannot have this method, so it is left out.");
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
