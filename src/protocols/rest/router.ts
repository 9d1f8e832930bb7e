import type { Call } from "../../calls/call.ts";
import type { CallView } from "../../calls/view.ts";
import type { RouteDetails } from "../../contracts/openapi/read-route.ts";
import { pathSegments, splitPath } from "../../contracts/openapi/url-template.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { nearest } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import { classicResource } from "../classic-resource.ts";
import type { ClassicService } from "../service.ts";
import { ANY_METHOD } from "./compile-rest.ts";
import { byRank, PathTree } from "./path-tree.ts";
import type { RestParts } from "./rest-parts.ts";
import { type Candidate, chooseAmong } from "./rivals.ts";

export type Match =
  | { operation: ServiceOperation; params?: Record<string, string> }
  | { status: 404 | 405; hint: string; allowed: string[] };

const VARIABLE_RANK = 0.25;

function forMethod<T extends { operation: ServiceOperation }>(candidates: T[], method: string): T[] {
  const groups = [method, ...(method === "HEAD" ? ["GET"] : []), ANY_METHOD].map((wanted) =>
    candidates.filter(({ operation }) => operation.method === wanted),
  );
  return groups.find((group) => group.length > 0) ?? [];
}

/** The path parameters, and any parameters in the query part of the path template, as in `?name={name}`. */
function paramsOf({ params, route: { marks = [] } }: Candidate, view: CallView): Record<string, string> {
  const inQuery = marks.flatMap(({ name, parameter }) =>
    parameter && view.query.has(name) ? [[parameter, view.query.get(name)]] : [],
  );
  return { ...Object.fromEntries(inQuery), ...params };
}

function notAllowed({ method, resource }: Call, operations: ServiceOperation[]): Match {
  const allowed = [...new Set(operations.flatMap((operation) => operation.method ?? []))];
  const remedy = allowed.length > 0 ? `Use ${allowed.join(", ")}.` : "It has no operation of its own.";
  return { status: 405, allowed, hint: `${resource || "/"} does not take ${method}. ${remedy}` };
}

/** A classic service has one operation for each method, whatever the resource. */
export function matchClassic(call: Call, operations: ServiceOperation[], classic: ClassicService): Match {
  if (!classic.resourcePaths && classicResource(call.resource, classic).includes("/")) {
    return {
      status: 404,
      allowed: [],
      hint: `${call.resource} is a resource path. Set ENABLE_RESOURCE_PATHS=true to allow resource paths.`,
    };
  }
  const candidates = operations.map((operation) => ({ operation }));
  return forMethod(candidates, call.method)[0] ?? notAllowed(call, operations);
}

/**
 * Matches calls to URL templates. In a service with no contract, a URL may go on past a folder's path. The next segment
 * is then `$resourceID`, and the rest is `$path`.
 */
export class ResourceRouter {
  readonly #paths = new PathTree<{ operation: ServiceOperation; route: RouteDetails }>();
  /** A call may include a base path or leave it out. */
  readonly #bases = new PathTree<string>();

  constructor(readonly rest: RestParts) {
    const { basePaths = [], routes = [] } = rest.index.contract ?? {};
    const byId = new Map(routes);
    for (const operation of rest.service.operations) {
      const route = byId.get(operation.id) ?? {};
      this.#paths.add(route.path ?? operation.path ?? "", { operation, route }, route.multiSegment);
    }
    const all = new Set([...basePaths, ...routes.flatMap(([, route]) => route.basePaths ?? []), ""]);
    for (const base of all) this.#bases.add(base, base);
  }

  /** The operations of any method that have this path, the best match first. */
  #candidates(segments: string[]): (Candidate & { ranks: number[]; baseLength: number })[] {
    const shared = ["", ...(this.rest.index.contract?.basePaths ?? [])];
    const candidates = this.#bases.matchStart(segments).flatMap(({ item: base, ranks: baseRanks }) => {
      const rest = segments.slice(baseRanks.length);
      // A server variable matches any text, so it ranks below a path parameter.
      const start = baseRanks.map((rank) => (base.includes("{") && rank === 1 ? VARIABLE_RANK : rank));
      return this.#paths.matchStart(rest).flatMap(({ item, params, ranks }) => {
        const own = item.route.basePaths ?? shared;
        const isAtOwnServer = own.includes(base) || (own.length === 0 && base === "");
        if (ranks.length < rest.length || !(isAtOwnServer || shared.includes(base))) return [];
        return { ...item, params, isAtOwnServer, ranks: [...start, ...ranks], baseLength: start.length };
      });
    });
    return candidates.sort((a, b) => byRank(a, b) || b.baseLength - a.baseLength);
  }

  match(view: CallView): Match {
    const { call } = view;
    const segments = pathSegments(call.resource);
    const candidates = this.#candidates(segments);
    const shapes = [...groupBy(candidates, ({ ranks }) => ranks.join()).values()];
    for (const shape of shapes) {
      const chosen = chooseAmong(forMethod(shape, call.method), view, () => this.rest.contract);
      if (chosen) return { operation: chosen.operation, params: paramsOf(chosen, view) };
    }
    if (shapes[0])
      return notAllowed(
        call,
        shapes[0].map(({ operation }) => operation),
      );
    return (this.rest.index.contract ? undefined : this.#matchFolder(call, segments)) ?? this.#notFound(call);
  }

  #matchFolder(call: Call, segments: string[]): Match | undefined {
    const found = this.#paths.matchStart(segments).sort(byRank);
    const [best] = found;
    if (!best) {
      const isFolder = this.rest.service.operations.some(({ path = "" }) => splitPath(path)[0] === segments[0]);
      return isFolder ? notAllowed(call, []) : undefined;
    }
    const folder = found.map(({ item }) => item).filter(({ operation }) => operation.path === best.item.operation.path);
    const [chosen] = forMethod(folder, call.method);
    if (!chosen)
      return notAllowed(
        call,
        folder.map(({ operation }) => operation),
      );
    const [$resourceID = "", ...path] = segments.slice(best.ranks.length);
    const params = { ...best.params, $resourceID, ...(path.length > 0 && { $path: path.join("/") }) };
    return { operation: chosen.operation, params };
  }

  #notFound({ resource }: Call): Match {
    const path = nearest(resource, [...new Set(this.rest.service.operations.map(({ path = "" }) => path))]);
    return { status: 404, allowed: [], hint: `No operation has the path ${resource || "/"}. The nearest is ${path}.` };
  }
}
