import type { Call } from "../../calls/call.ts";
import { pathSegments, splitPath, UrlTemplate } from "../../contracts/openapi/url-template.ts";
import type { Operation } from "../../contracts/operation.ts";
import { nearest } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import type { ClassicService } from "../service.ts";
import { ANY_METHOD } from "./compile-rest.ts";

export type Match =
  { operation: Operation; params?: Record<string, string> } | { status: 404 | 405; hint: string; allowed: string[] };

function forMethod(operations: Operation[], method: string): Operation | undefined {
  const find = (wanted: string) => operations.find((operation) => operation.method === wanted);
  return find(method) ?? (method === "HEAD" ? find("GET") : undefined) ?? find(ANY_METHOD);
}

function notAllowed({ method, resource }: Call, operations: Operation[]): Match {
  const allowed = operations.flatMap((operation) => operation.method ?? []);
  const remedy = allowed.length > 0 ? `Use ${allowed.join(", ")}.` : "It has no operation of its own.";
  return { status: 405, allowed, hint: `${resource || "/"} does not take ${method}. ${remedy}` };
}

/** A classic service has one operation for each method, whatever the resource. */
export function matchClassic(call: Call, operations: Operation[], { resourcePaths }: ClassicService): Match {
  if (!resourcePaths && splitPath(call.resource).length > 1) {
    return {
      status: 404,
      allowed: [],
      hint: `${call.resource} is a resource path. Set ENABLE_RESOURCE_PATHS=true to allow those.`,
    };
  }
  const operation = operations.find(({ method }) => method === call.method);
  return operation ? { operation } : notAllowed(call, operations);
}

/** Matches URL templates. With no contract, what follows a folder's path is its resource id and remaining path. */
export class ResourceRouter {
  readonly #resources: { template: UrlTemplate; operations: Operation[] }[];

  constructor(
    operations: Operation[],
    /** The contract's base paths, which a call may include or leave out. Absent for folder resources. */
    readonly basePaths: string[] | undefined,
  ) {
    this.#resources = [...groupBy(operations, ({ path = "" }) => path)]
      .map(([path, group]) => ({ template: new UrlTemplate(path), operations: group }))
      .sort((a, b) => UrlTemplate.compare(a.template, b.template));
  }

  match(call: Call): Match {
    const segments = pathSegments(call.resource);
    const readings = [segments];
    for (const base of (this.basePaths ?? []).map(pathSegments)) {
      if (base.every((segment, index) => segments[index] === segment)) readings.unshift(segments.slice(base.length));
    }
    let refused: Operation[] | undefined;
    for (const reading of readings) {
      for (const { template, operations } of this.#resources) {
        const params = template.length === reading.length ? template.matchStart(reading) : undefined;
        const operation = params && forMethod(operations, call.method);
        if (operation) return { operation, params };
        if (params) refused ??= operations;
      }
    }
    if (refused) return notAllowed(call, refused);
    return (this.basePaths ? undefined : this.#matchFolder(call, segments)) ?? this.#notFound(call);
  }

  #matchFolder(call: Call, segments: string[]): Match | undefined {
    for (const { template, operations } of this.#resources) {
      const params = template.length < segments.length ? template.matchStart(segments) : undefined;
      if (!params) continue;
      const operation = forMethod(operations, call.method);
      if (!operation) return notAllowed(call, operations);
      const [$resourceID = "", ...path] = segments.slice(template.length);
      return { operation, params: { ...params, $resourceID, ...(path.length > 0 && { $path: path.join("/") }) } };
    }
    const isFolder = this.#resources.some(({ template }) => splitPath(template.path)[0] === segments[0]);
    return isFolder ? notAllowed(call, []) : undefined;
  }

  #notFound({ resource }: Call): Match {
    const path = nearest(
      resource,
      this.#resources.map(({ template }) => template.path),
    );
    return { status: 404, allowed: [], hint: `No operation has the path ${resource || "/"}. The nearest is ${path}.` };
  }
}
