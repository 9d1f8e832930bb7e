// Groups operations into collections. The grouping uses only paths and settings, so it reads no schema.
import { splitPath, templateShape } from "../../../contracts/openapi/url-template.ts";
import { namesOf, type ServiceOperation } from "../../../contracts/operation.ts";
import { didYouMean, InputError, inField } from "../../../core/errors.ts";
import { own } from "../../../core/json.ts";
import { ACTIONS, type CollectionAction, type CollectionSettings } from "../../../inputs/resources.ts";

/** Some APIs end each path with the reply's format, as in `/messages/{id}.json`. */
export const FORMAT = /\.(json|\{\w+\})\/?$/i;
export const isParameter = (segment = ""): boolean => /^\{[^}]+\}$/.test(segment);
export const segmentsOf = (path: string): string[] => splitPath(path.replace(FORMAT, ""));

/** Whether a path fits a template, in which a parameter stands for any segment. */
export const fitsTemplate = (template: string[], path: string[]): boolean =>
  template.length === path.length &&
  template.every((segment, index) => segment.includes("{") || segment === path[index]);

const ON_COLLECTION: Record<string, CollectionAction> = {
  POST: "create",
  GET: "list",
  PUT: "replace",
  PATCH: "update",
};
const ON_ITEM: Record<string, CollectionAction> = {
  GET: "read",
  PUT: "replace",
  PATCH: "update",
  POST: "update",
  DELETE: "delete",
};

export interface Group {
  /** The segments of the collection's path template, such as `users`, `{userId}` and `posts`. */
  segments: string[];
  /** The name of the path parameter that takes an item's id. */
  parameter?: string;
  actions: Map<ServiceOperation, CollectionAction>;
  settings: CollectionSettings;
}

const keyOf = (segments: string[]) => templateShape(segments.join("/"));

function correct(group: Group, settings: CollectionSettings, groups: Group[], operations: ServiceOperation[]): void {
  group.settings = { ...group.settings, ...settings };
  for (const action of ACTIONS) {
    const name = settings[action];
    if (name === undefined) continue;
    for (const [operation, inferred] of group.actions) if (inferred === action) group.actions.delete(operation);
    if (name === false) continue;
    const operation = operations.find((each) => namesOf(each).includes(name));
    if (!operation)
      throw new InputError(`There is no operation "${name}".${didYouMean(name, operations.flatMap(namesOf))}`, {
        field: action,
      });
    for (const other of groups) other.actions.delete(operation);
    group.actions.set(operation, action);
  }
}

/**
 * Finds the group for a path, whose parameters may be filled in or not. If several groups fit, the one with the fewest
 * parameters wins.
 */
export function groupAt(groups: Group[], path: string): Group | undefined {
  const segments = segmentsOf(path);
  const fitting = groups.filter((group) => fitsTemplate(group.segments, segments));
  const parameters = (group: Group) => group.segments.filter(isParameter).length;
  return fitting.sort((a, b) => parameters(a) - parameters(b))[0];
}

export const pathOfGroup = ({ segments }: Pick<Group, "segments">): string => `/${segments.join("/")}`;

export const noSuchCollection = (path: string, groups: Group[]) =>
  new InputError(`The contract has no collection ${path}.${didYouMean(path, groups.map(pathOfGroup))}`);

/**
 * A path `/things` is a collection if there is also a path `/things/{id}`. The settings can correct such a collection,
 * or define a collection from other operations.
 */
export function groupOperations(
  operations: ServiceOperation[],
  settings: Record<string, CollectionSettings | false>,
): Group[] {
  const byKey = new Map<string, Group>();
  const placed = operations.map((operation) => ({ operation, segments: segmentsOf(operation.path ?? "") }));
  for (const { operation, segments: whole } of placed) {
    const [segments, action] = [whole.slice(0, -1), own(ON_ITEM, operation.method ?? "")];
    if (!action || !isParameter(whole.at(-1)) || isParameter(segments.at(-1))) continue;
    const parameter = whole.at(-1)?.slice(1, -1);
    const group: Group = byKey.get(keyOf(segments)) ?? { segments, parameter, actions: new Map(), settings: {} };
    if (action === "read") group.parameter = parameter;
    group.actions.set(operation, action);
    byKey.set(keyOf(segments), group);
  }
  for (const { operation, segments } of placed) {
    const action = own(ON_COLLECTION, operation.method ?? "");
    if (action) byKey.get(keyOf(segments))?.actions.set(operation, action);
  }
  const groups = [...byKey.values()];
  for (const [path, given] of Object.entries(settings)) {
    inField(`resources.${path}`, () => {
      let group = groupAt(groups, path);
      if (!group && given && ACTIONS.some((action) => given[action])) {
        group = { segments: segmentsOf(path), actions: new Map(), settings: {} };
        groups.push(group);
      }
      if (!group) throw noSuchCollection(path, groups);
      if (given) correct(group, given, groups, operations);
      else group.actions.clear();
    });
  }
  return groups;
}
