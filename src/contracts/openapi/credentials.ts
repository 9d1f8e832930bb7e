import { orElse } from "../../core/errors.ts";
import type { Node } from "./references.ts";

/** Where a call carries a credential: under a name, or in `Authorization` after a scheme. */
export type Credential = { in: "header" | "query" | "cookie"; name: string } | { scheme: string };

/** Each list is one way to be let in, and needs all of its credentials. With no list, anyone is. */
export type Security = Credential[][];

/** The contract's security schemes by name. One that cannot be reached is left out. */
export function schemesOf(root: Node): [string, Node][] {
  const schemes =
    root.text("openapi") === undefined ? root.at("securityDefinitions") : root.at("components").at("securitySchemes");
  return orElse(() => schemes.resolved.entries, []).flatMap(([name, node]) =>
    orElse((): [string, Node][] => [[name, node.resolved]], []),
  );
}

/** Nothing for what a request does not show, such as mutual TLS. */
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

/** Gives what each of a contract's operations asks for: its own `security`, else the contract's. */
export function securityReader(root: Node): (operation: Node) => Security | undefined {
  const schemes = new Map(schemesOf(root));
  return (operation) => {
    const listed = (Array.isArray(operation.object.security) ? operation : root).at("security").items;
    const ways = listed.map((way) => Object.keys(way.object).flatMap((name) => credentialOf(schemes.get(name))));
    return ways.length > 0 && ways.every((way) => way.length > 0) ? ways : undefined;
  };
}
