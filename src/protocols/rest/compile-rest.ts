import { compileOpenApi } from "../../contracts/openapi/compile-openapi.ts";
import type { RouteDetails } from "../../contracts/openapi/read-route.ts";
import { flawOf, templateShape } from "../../contracts/openapi/url-template.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { didYouMean, FileError } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import { kindOf } from "../../files/kinds.ts";
import { baseName, extensionOf, folderOf } from "../../files/paths.ts";
import { isDocumentation, isSettingsFile, RESOURCE_FILE } from "../../files/roles.ts";
import { readDataFile } from "../../files/yaml.ts";
import type { Settings } from "../../inputs/settings.ts";
import type { CompiledProtocol, ServiceSource } from "../service.ts";
import { writeContract } from "./rest-contract.ts";

/** The method of a `_default` file. That file answers every method that has no file of its own in the folder. */
export const ANY_METHOD = "DEFAULT";

export interface ReplyFile {
  operation: string;
  path: string;
  status?: number;
}

/** The part of the pack that every call to a REST service reads. */
export interface RestIndex {
  replyFiles: ReplyFile[];
  /** Present with an OpenAPI contract. */
  contract?: { basePaths: string[]; routes: [id: string, route: RouteDetails][]; documentHash: string };
}

export const REST_PART = { index: "rest", document: "document" };

const NAMED_FILE = /^(.+?)(?:\.(\d{3}))?\.\w+$/;

function replyFile(
  source: ServiceSource,
  operation: ServiceOperation,
  path: string,
  status: string | undefined,
): ReplyFile {
  if (status && !/^[2-5]/.test(status))
    throw new FileError(path, 1, `The status ${status} in this name is not from 200 to 599.`);
  const bytes = source.files.get(path);
  if (extensionOf(path) === "json" && bytes?.length) readDataFile(path, bytes);
  return { operation: operation.id, path, status: status ? Number(status) : undefined };
}

/**
 * Refuses a path made from folder names if it is malformed or ambiguous, since the user can rename the folders. `alike`
 * are the operations whose paths have the same shape.
 */
function checkFolder(file: string, path: string, alike: ServiceOperation[]): void {
  const flaw = flawOf(path);
  if (flaw) throw new FileError(file, 1, flaw);
  if (!alike[0] || alike.some((known) => known.path === path)) return;
  const reason =
    `The paths ${alike[0].path} and ${path} are ambiguous: they match the same URLs. ` +
    `Give their parameters the same names.`;
  throw new FileError(file, 1, reason);
}

/**
 * Warns of a file that is placed like a default reply but is named after no operation. A file is placed like a reply if
 * it is at the top of the service's folder, or if an operation's id starts with the file's folder.
 */
function misnamed({ files }: ServiceSource, file: string, name: string, ids: string[]): string[] {
  const isOther =
    isDocumentation(file) || /\.xsd$|^(services?|settings)\.|(^|\/)(get|post|put|patch|delete)\.[^/]*$/i.test(file);
  if (isOther || !ids.some((id) => id.startsWith(folderOf(file))) || kindOf(files.get(file) ?? new Uint8Array()))
    return [];
  return [`${file}: No operation is named "${name}", so this file is no default reply.${didYouMean(name, ids)}`];
}

export function compileRest(source: ServiceSource, contract: string | undefined, settings: Settings): CompiledProtocol {
  const openApi = contract === undefined ? undefined : compileOpenApi(source.files, contract, settings.imports ?? {});
  const operations: ServiceOperation[] =
    openApi?.operations ?? source.classic?.operations.map(({ id }) => ({ id, method: id })) ?? [];
  const warnings = openApi?.warnings ?? [];
  const index: RestIndex = { replyFiles: [] };
  const byId = new Map(operations.map((operation) => [operation.id, operation]));
  const byShape = groupBy(operations, ({ path = "" }) => templateShape(path));
  const settingsText = JSON.stringify(settings).toLowerCase();

  for (const file of source.classic ? [] : source.files.keys()) {
    if (isSettingsFile(file)) continue;
    const [, verb, status] = RESOURCE_FILE.exec(baseName(file)) ?? [];
    if (!verb) {
      const [, name, namedStatus] = NAMED_FILE.exec(file) ?? [];
      const named = openApi?.sources.has(file) ? undefined : byId.get(name ?? "");
      if (named) index.replyFiles.push(replyFile(source, named, file, namedStatus));
      else if (openApi) {
        const isUsed = openApi.sources.has(file) || settingsText.includes(file.toLowerCase());
        if (!isUsed && name) warnings.push(...misnamed(source, file, name, [...byId.keys()]));
      } else if (baseName(file).startsWith("_")) {
        const hint = didYouMean(baseName(file).replace(/\..*/, ""), [
          "_get",
          "_post",
          "_put",
          "_patch",
          "_delete",
          "_default",
        ]);
        warnings.push(`${file}: This name does not match an HTTP method, so the file is not served.${hint}`);
      }
      continue;
    }
    const method = verb.toUpperCase();
    const path = `/${folderOf(file).slice(0, -1)}`;
    let operation = byShape.get(templateShape(path))?.find((known) => known.method === method && known.path === path);
    if (!operation) {
      operation = { id: `${method} ${path}`, method, path };
      const alike = byShape.get(templateShape(path)) ?? [];
      checkFolder(file, path, alike);
      byShape.set(templateShape(path), [...alike, operation]);
      operations.push(operation);
    }
    index.replyFiles.push(replyFile(source, operation, file, status));
  }

  if (!openApi && operations.length === 0 && settings.upstream)
    operations.push({ id: `${ANY_METHOD} /`, method: ANY_METHOD, path: "/" });

  const parts = new Map<string, unknown>([[REST_PART.index, index]]);
  if (openApi) {
    index.contract = { basePaths: openApi.basePaths, routes: openApi.routes, documentHash: openApi.document.hash };
    writeContract(parts, openApi.api);
    parts.set(REST_PART.document, openApi.document.bytes);
  }
  const used = [...(openApi?.sources ?? []), ...index.replyFiles.map(({ path }) => path)];
  const addresses = openApi && [...openApi.basePaths, ...openApi.routes.flatMap(([, route]) => route.basePaths ?? [])];
  return { operations, warnings, used, parts, addresses };
}
