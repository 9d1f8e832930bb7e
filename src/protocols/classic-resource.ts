import type { ClassicService } from "./service.ts";

/**
 * The resource id or resource path that a call to a classic service names, still percent-encoded. Matrix parameters
 * such as `;v=1` are removed. An id also loses its trailing slash.
 */
export function classicResource(resource: string, { resourcePaths }: ClassicService): string {
  const path = resource.replace(/;[^/]*/g, "").slice(1);
  return resourcePaths ? path : path.split("/").filter(Boolean).join("/");
}
