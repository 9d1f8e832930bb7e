import { groupBy } from "../../core/group-by.ts";
import { templatePath } from "./read-route.ts";
import type { Node } from "./references.ts";
import { flawOf, splitPath, templateShape } from "./url-template.ts";

export const METHODS = ["get", "put", "post", "delete", "options", "head", "patch", "trace", "query"];

/** workerd answers 501 to any other method, before the Worker runs. */
const RECEIVED_METHODS = [
  ...METHODS,
  ..."purge copy lock mkcol move propfind proppatch search unlock acl report".split(" "),
  ..."mkactivity checkout merge msearch notify subscribe unsubscribe ban".split(" "),
];

export interface ListedOperation {
  method: string;
  /** Its key under `paths`. */
  template: string;
  pathItem: Node;
  operation: Node;
  /** Whether another operation has the same method and path, apart from the names of the path's parameters. */
  hasRivals: boolean;
  /** The method and the path without its parameters' names, such as `GET pets/{}`. Rivals have the same shape. */
  shape: string;
}

function operationsOf(template: string, item: Node): Omit<ListedOperation, "hasRivals">[] {
  const pathItem = item.resolved;
  const path = templatePath(template);
  const flaw = flawOf(path);
  if (flaw) item.warn(flaw);
  if (splitPath(path).some((segment) => /^\.\.?$/.test(segment)))
    item.warn(`The path ${path} cannot be reached: a URL loses its "." and ".." segments.`);
  // Fields next to a path item's `$ref` are added to the fields of its target.
  const fields = [...new Map([...pathItem.entries, ...item.entries])];
  const standard = fields.filter(([key]) => METHODS.includes(key.toLowerCase()));
  return [...standard, ...pathItem.at("additionalOperations").entries].map(([verb, node]) => {
    const method = verb.toUpperCase();
    if (!RECEIVED_METHODS.includes(verb.toLowerCase()))
      node.warn(`${method} ${template} cannot be reached: a Worker is not given requests with this method.`);
    const shape = `${method} ${splitPath(templateShape(path)).join("/")}`;
    return { method, template, pathItem, operation: node.resolved, shape };
  });
}

/** The operations under `paths` and `x-ms-paths`. Azure uses the latter for operations whose path has a query. */
export function listOperations(root: Node): ListedOperation[] {
  const listed = ["paths", "x-ms-paths"]
    .flatMap((key) => root.at(key).resolved.entries)
    .flatMap(([template, item]) => (template.startsWith("x-") ? [] : operationsOf(template, item)));
  const shapes = groupBy(listed, ({ shape }) => shape);
  return listed.map((each) => ({ ...each, hasRivals: (shapes.get(each.shape)?.length ?? 0) > 1 }));
}
