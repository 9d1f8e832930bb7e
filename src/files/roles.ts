// Tells the role of a file in a service's folder from the file's name.

import { baseName, extensionOf, type Files } from "./paths.ts";

export const CLASSIC_FILE = "ws-mock.properties";
export const SETTINGS_FILES = ["service.yaml", "service.yml", "service.json"];
export const RESOURCE_FILE = /^_(get|post|put|patch|delete|head|options|default)(?:\.(\d{3}))?(?:\.\w+)?$/i;

const DOCUMENTATION =
  /(^|\/)((docs?|documentation|postman)\/|(readme|licen[cs]e|changelog|notice|copying)([-_.][\w-]+)?(\.(txt|html?|rst|adoc|pdf))?$)|\.md$|\.postman_\w+\.json$/i;

export const isSettingsFile = (path: string): boolean => SETTINGS_FILES.includes(path.toLowerCase());
export const isClassicFile = (path: string): boolean => baseName(path).toLowerCase() === CLASSIC_FILE;
export const isResourceFile = (path: string): boolean => RESOURCE_FILE.test(baseName(path));

/** Whether a file seems to be meant for people or for other tools. A service may still turn out to need it. */
export const isDocumentation = (path: string): boolean =>
  DOCUMENTATION.test(path) && !isResourceFile(path) && !(extensionOf(path) === "xml" && !path.includes("/"));

/**
 * Adds `others` to a service's files, replacing files of the same path. A new settings file replaces the old settings
 * file even if their names differ, as `service.json` and `service.yaml` do.
 */
export function overlaid(files: Files, others: Files): Map<string, Uint8Array> {
  const hasSettings = [...others.keys()].some(isSettingsFile);
  const kept = [...files].filter(([path]) => others.has(path) || !(hasSettings && isSettingsFile(path)));
  return new Map([...kept, ...others]);
}
