import type { JsonObject } from "../../core/json.ts";
import { decodeSegment } from "../../core/text.ts";
import type { ApiOperation } from "./model.ts";
import { Node } from "./references.ts";
import { basePathsOf } from "./servers.ts";
import { templateShape } from "./url-template.ts";

/**
 * One item of a query or fragment that a contract writes into a path to tell operations apart, such as `action=list` in
 * `/pets?action=list`.
 */
export interface Mark {
  name: string;
  /** The value that the item must have, if the path fixes it. */
  value?: string;
  /** The parameter that takes its value, as in `?name={name}`. */
  parameter?: string;
  /**
   * Set for an item of the fragment. A fragment is never sent, so it only hints at a parameter in the query, a header
   * or a form.
   */
  isHint?: boolean;
}

/** What routing knows of an operation besides its method and path. */
export interface RouteDetails {
  /** The template to match, where that is not the path as written. */
  path?: string;
  /** The parameters whose value may hold slashes. */
  multiSegment?: string[];
  marks?: Mark[];
  /** The base paths from the `servers` of the operation, or else of its path item. */
  basePaths?: string[];
}

const MULTI_SEGMENT_KEYS = ["x-multi-segment", "x-ms-skip-url-encoding", "allowReserved"];
const QUERY_EXPANSION = /\{[?&#][^}]*\}/g;

/** A key of `paths` without its query and fragment. */
export const templatePath = (template: string): string =>
  template
    .replace(QUERY_EXPANSION, "")
    .replace(/[?#].*/s, "")
    .replace(/^\/?/, "/");

/** Whether a path parameter may contain slashes: it is marked as such, or its pattern has a literal slash. */
function takesSlashes(parameter: Node | undefined): boolean {
  if (!parameter) return false;
  const pattern = parameter.text("pattern") ?? parameter.at("schema").resolved.text("pattern") ?? "";
  const isSpelled = pattern.replace(/\[[^[\]]*\]|^\/.*\/\w*$/g, "").includes("/");
  return isSpelled || MULTI_SEGMENT_KEYS.some((key) => parameter.object[key] === true);
}

function marksOf(template: string, declared: Node[]): Mark[] {
  const [, query = "", fragment = ""] =
    /^[^?#]*(?:\?([^#]*))?(?:#(.*))?/s.exec(template.replace(QUERY_EXPANSION, "")) ?? [];
  const read = (text: string) =>
    [...new URLSearchParams(text)].map(([key, value]): Mark => {
      const name = key.replace(/^\{(.*)\}$/, "$1");
      const parameter = /^\{([^}]*)\}$/.exec(value || key)?.[1];
      return { name, parameter, value: value && !value.includes("{") ? value : undefined };
    });
  const hints = read(fragment).filter(
    ({ name, value }) => value || declared.some((node) => node.text("name") === name),
  );
  return [...read(query), ...hints.map((mark) => ({ ...mark, isHint: true }))];
}

/** The parameters of an operation and of its path item. An unreadable parameter is left out with a warning. */
function parametersOf(pathItem: Node, operation: Node): Node[] {
  const all = [pathItem, operation].flatMap((holder) => holder.at("parameters").items);
  return all.filter(({ resolved }) => {
    const lacking = ["in", "name"].find((key) => resolved.text(key) === undefined);
    if (lacking === undefined || resolved.text("in") === "body") return true;
    if (resolved.value !== undefined) resolved.warn(`A parameter needs "${lacking}", so this one is left out.`);
    return false;
  });
}

const withParameters = ({ documents, file, path, object }: Node, parameters: JsonObject[]) =>
  new Node(documents, file, path, { ...object, parameters });

/**
 * Reads how calls are routed to an operation. In the result, `holders` are the path item and the operation. If the path
 * has a query, its items become query parameters of the operation, so that samples and validation see them. If the
 * operation has rivals, all the items are added and required, since they tell the rivals apart. Otherwise only the
 * items that match a declared parameter are added.
 */
export function readRoute(template: string, pathItem: Node, operation: Node, hasRivals: boolean) {
  const written = parametersOf(pathItem, operation);
  const declared = written.map(({ resolved }) => resolved);
  const find = (location: string, name?: string) =>
    declared.findLast((node) => node.text("in") === location && node.text("name") === name);

  const multiSegment: string[] = [];
  const path = templatePath(template).replace(/\{([^}]*)\}/g, (_match, text: string) => {
    const bare = text.replace(/^[+*]|[+*]$/, "");
    const name = find("path", text) ? text : bare;
    if (bare !== text || takesSlashes(find("path", name))) multiSegment.push(name);
    return `{${name}}`;
  });
  const matched = path.replace(/(%(?!2f|7b|7d)[\da-f]{2})+/gi, decodeSegment).normalize("NFC");
  const marks = marksOf(template, declared);
  const server = [operation, pathItem].find((holder) => holder.at("servers").items.length > 0);
  const route: RouteDetails = {
    ...(matched !== templatePath(template) && { path: matched }),
    ...(multiSegment.length > 0 && { multiSegment }),
    ...(marks.length > 0 && { marks }),
    ...(server && { basePaths: basePathsOf(server) }),
  };

  const added = marks.flatMap(({ name, value, parameter, isHint }): JsonObject[] => {
    if (isHint) return [];
    const known = (find("query", name) ?? find("path", parameter))?.object;
    const schema = { type: "string", ...(value !== undefined && { enum: [value] }) };
    const own = known && !(value && hasRivals) ? known : { ...schema, schema, allowEmptyValue: !value };
    const required = hasRivals || find("query", name)?.object.required === true;
    return known || hasRivals ? [{ ...own, name, in: "query", required }] : [];
  });
  const isWhole = written.length === pathItem.at("parameters").items.length + operation.at("parameters").items.length;
  const holders: [Node, Node] =
    isWhole && added.length === 0
      ? [pathItem, operation]
      : [withParameters(pathItem, []), withParameters(operation, [...written.map(({ object }) => object), ...added])];
  return { path, route, holders };
}

/** A key that is equal for two operations with the same method and path shape if no call could tell them apart. */
export function signatureOf({ path, parameters, body }: ApiOperation, route: RouteDetails): string {
  const place = (name: string) => templateShape(path.slice(0, path.indexOf(`{${name}}`)));
  const taken = parameters.map((each) => (each.in === "path" ? { ...each, name: place(each.name) } : each));
  const marks = route.marks?.map(({ name, value }) => [name, value]);
  return JSON.stringify(
    [path.endsWith("/"), route.multiSegment?.map(place), marks, route.basePaths, taken, body],
    (key, value) => (key === "examples" && Array.isArray(value) ? undefined : value),
  );
}
