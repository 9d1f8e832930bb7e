import { orElse } from "../../core/errors.ts";
import type { Node } from "./references.ts";

/**
 * Where a call carries a credential: in a named header, query parameter or cookie, or in `Authorization` after a scheme
 * such as `Bearer`.
 */
export type Credential = { in: "header" | "query" | "cookie"; name: string } | { scheme: string };

/**
 * Alternative ways to authenticate. A call needs all the credentials in one of the inner lists. With no inner list,
 * anyone is admitted.
 */
export type Security = Credential[][];

/** The contract's security schemes by name. A scheme whose `$ref` cannot be resolved is left out. */
export function schemesOf(root: Node): [string, Node][] {
  const schemes =
    root.text("openapi") === undefined ? root.at("securityDefinitions") : root.at("components").at("securitySchemes");
  return orElse(() => schemes.resolved.entries, []).flatMap(([name, node]) =>
    orElse((): [string, Node][] => [[name, node.resolved]], []),
  );
}

/** The credential for a scheme, as a list. It is empty if a request does not show the scheme, as with mutual TLS. */
function credentialOf(scheme: Node | undefined): Credential[] {
  const type = scheme?.text("type")?.toLowerCase();
  if (!scheme || !type) return [];
  if (type === "oauth2" || type === "openidconnect") return [{ scheme: "Bearer" }];
  if (type === "basic" || type === "http") {
    const name = scheme.text("scheme")?.trim() ?? "basic";
    return /^[\w-]+$/.test(name) ? [{ scheme: name.charAt(0).toUpperCase() + name.slice(1).toLowerCase() }] : [];
  }
  const [place, name] = [scheme.text("in")?.toLowerCase(), scheme.text("name")];
  return type === "apikey" && name && (place === "header" || place === "query" || place === "cookie")
    ? [{ in: place, name }]
    : [];
}

/** Returns a function that reads the credentials an operation requires: its own `security`, or else the contract's. */
export function securityReader(root: Node): (operation: Node) => Security | undefined {
  const schemes = new Map(schemesOf(root));
  return (operation) => {
    const listed = (Array.isArray(operation.object.security) ? operation : root).at("security").items;
    const ways = listed.map((way) => Object.keys(way.object).flatMap((name) => credentialOf(schemes.get(name))));
    return ways.length > 0 && ways.every((way) => way.length > 0) ? ways : undefined;
  };
}
