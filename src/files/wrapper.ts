// Finds a service's folder inside a zip. People more often zip the folder itself, or its parents, than its contents.

import { InputError } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import { kindOf } from "./kinds.ts";
import { baseName, extensionOf, type Files } from "./paths.ts";
import { isDocumentation, isResourceFile, isSettingsFile } from "./roles.ts";

/** The folder of an archive that holds the service's files: "" for the top level, or a path that ends in "/". */
export function serviceFolderOf(files: Files, serviceName: string, folder = ""): string {
  const inside = [...files.keys()].filter((path) => path.startsWith(folder)).map((path) => path.slice(folder.length));
  const kind = (path: string) => kindOf(files.get(folder + path) ?? new Uint8Array());
  const isSettings = (path: string) => isSettingsFile(baseName(path));
  const isNeeded = (path: string) => isSettings(path) || isResourceFile(path) || kind(path) !== undefined;
  const isReply = (path: string) => extensionOf(path) === "xml" && !baseName(path).startsWith("_");
  const undocumented = inside.filter((path) => !isDocumentation(path));
  const paths = undocumented.some((path) => isNeeded(path) || isReply(path)) ? undocumented : inside;
  const byTop = groupBy(paths, (path) => path.slice(0, path.indexOf("/") + 1));
  const loose = byTop.get("") ?? [];
  byTop.delete("");
  if (loose.some(isNeeded)) return folder;

  const isResponses = /(^|\/)responses\/$/i.test(folder);
  const isContract = (path: string) => kind(path) === "wsdl" || kind(path) === "openapi";
  const services = [...byTop].filter(([, own]) =>
    own.some((path) => isSettings(path) || isContract(path) || (isResponses && isResourceFile(path))),
  );
  const configured = services.filter(([, own]) => own.some(isSettings));
  if (services.length > 1 && (isResponses || configured.length > 0)) {
    const names = services.map(([top]) => folder + top).join(", ");
    throw new InputError(`The zip holds several services: ${names}. Upload each alone, or all with: edgemock push`);
  }

  const [top, own] = configured[0] ?? services[0] ?? [...byTop][0] ?? [];
  if (top === undefined || !own) return folder;
  const outside = paths.filter((path) => !path.startsWith(top));
  // Files next to a contract's folder may be the contract's imports, or replies.
  const mayBelong = (path: string) =>
    isNeeded(path) || (configured.length === 0 && (path.includes("/") || /^(xml|json|ya?ml)$/.test(extensionOf(path))));
  if (outside.some(mayBelong)) return folder;
  // A folder that holds only resource files, as in `pets/_get.json`, is not a wrapper: its name is part of their URLs.
  const isWrapper =
    (top === `${serviceName}/` && (folder === "" || isResponses)) ||
    own.some((path) => isSettings(path) || kind(path) || `/${path}`.includes(`/responses/${serviceName}/`)) ||
    (own.some(isReply) && !own.some(isResourceFile));
  return isWrapper ? serviceFolderOf(files, serviceName, folder + top) : folder;
}
