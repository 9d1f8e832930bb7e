import type { ClassicService } from "./service.ts";

/**
 * The id or path that a call's resource names in a classic service, still percent-encoded. Matrix parameters (`;v=1`)
 * are no part of either, and a trailing slash is no part of an id.
 */
export function classicResource(resource: string, { resourcePaths }: ClassicService): string {
  const path = resource.replace(/;[^/]*/g, "").slice(1);
  return resourcePaths ? path : path.split("/").filter(Boolean).join("/");
}
