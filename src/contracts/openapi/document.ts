import { fromUtf8 } from "../../core/bytes.ts";
import { orElse } from "../../core/errors.ts";
import { readExactJson, writeExactJson } from "../../core/exact-json.ts";
import { hasMembers, type Json, type JsonObject, mapMembers } from "../../core/json.ts";
import type { Links } from "../links.ts";
import { ENDPOINT_MARK } from "./oauth.ts";
import type { Node } from "./references.ts";

const pointer = (path: readonly string[]) =>
  `#/${path.map((key) => encodeURIComponent(key.replaceAll("~", "~0").replaceAll("/", "~1"))).join("/")}`;

/** Whether these keys lead to a path item or an operation. Their own `servers` would lead a client past the mock. */
const mayHaveServers = ([top = "", , third, ...rest]: string[]) =>
  /^(x-ms-)?paths$/.test(top) && rest.length <= Number(third === "additionalOperations");

/**
 * Bundles the contract into one document. Content from other files is copied in at the first place that refers to it.
 * Parts that need no change are shared with the parsed contract, and not copied.
 */
export function publishOpenApi(root: Node): Json {
  const copies = new Map<string, string>();
  const copy = (node: Node, place: string[]): Json => {
    const reference = node.text("$ref");
    const isLocal = node.file === root.file && reference?.startsWith("#");
    const target = reference === undefined || isLocal ? undefined : orElse(() => node.target(reference), undefined);
    if (target?.file === root.file) return { ...node.object, $ref: pointer(target.path) };
    if (target) {
      const origin = target.file + pointer(target.path);
      const known = copies.get(origin);
      if (known) return { ...node.object, $ref: known };
      copies.set(origin, pointer(place));
      return copy(target, place);
    }
    let index = 0;
    return mapMembers(node.value ?? null, (member, key = String(index++)) => {
      if (!hasMembers(member)) return member;
      return key === "servers" && mayHaveServers(place) ? undefined : copy(node.at(key), [...place, key]);
    });
  };
  return copy(root, []);
}

export function renderOpenApi(stored: Uint8Array, { service }: Links): string {
  const document: JsonObject = readExactJson(fromUtf8(stored));
  const { href, host, pathname, protocol } = new URL(`${service}/endpoint`);
  const address = document.swagger
    ? { host, basePath: pathname, schemes: [protocol.slice(0, -1)] }
    : { servers: [{ url: href }] };
  return writeExactJson({ ...document, ...address }).replaceAll(ENDPOINT_MARK, () => href);
}
