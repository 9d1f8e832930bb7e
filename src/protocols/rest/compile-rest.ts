import { compileOpenApi } from "../../contracts/openapi/compile-openapi.ts";
import { findAmbiguity } from "../../contracts/openapi/url-template.ts";
import type { Operation } from "../../contracts/operation.ts";
import { didYouMean, FileError } from "../../core/errors.ts";
import { baseName, extensionOf, folderOf } from "../../files/paths.ts";
import { readDataFile } from "../../files/yaml.ts";
import type { Settings } from "../../inputs/settings.ts";
import type { CompiledProtocol, ServiceSource } from "../service.ts";

/** The method of a `_default` file, which answers what its folder has no other file for. */
export const ANY_METHOD = "DEFAULT";

export interface ReplyFile {
  operation: string;
  path: string;
  status?: number;
}

/** The part that every call to a REST service reads. */
export interface RestIndex {
  replyFiles: ReplyFile[];
  /** Present with an OpenAPI contract. */
  contract?: { basePaths: string[]; documentHash: string };
}

export const PART = { index: "rest", api: "api", document: "document" };

const RESOURCE_FILE = /^_(get|post|put|patch|delete|head|options|default)(?:\.(\d{3}))?(?:\.\w+)?$/i;
const NAMED_FILE = /^(.+?)(?:\.(\d{3}))?\.\w+$/;

export const isResourceFile = (path: string): boolean => RESOURCE_FILE.test(baseName(path));

function replyFile(source: ServiceSource, operation: Operation, path: string, status: string | undefined): ReplyFile {
  if (status && !/^[2-5]/.test(status))
    throw new FileError(path, 1, `The status ${status} in this name is not from 200 to 599.`);
  const bytes = source.files.get(path);
  if (extensionOf(path) === "json" && bytes?.length) readDataFile(path, bytes);
  return { operation: operation.id, path, status: status ? Number(status) : undefined };
}

export function compileRest(source: ServiceSource, contract: string | undefined, settings: Settings): CompiledProtocol {
  const openApi = contract === undefined ? undefined : compileOpenApi(source.files, contract, settings.imports ?? {});
  const operations: Operation[] =
    openApi?.operations ?? source.classic?.operations.map(({ id }) => ({ id, method: id })) ?? [];
  const warnings = openApi?.warnings ?? [];
  const index: RestIndex = { replyFiles: [] };

  for (const file of source.classic ? [] : source.files.keys()) {
    const [, verb, status] = RESOURCE_FILE.exec(baseName(file)) ?? [];
    if (!verb) {
      const [, name, namedStatus] = NAMED_FILE.exec(file) ?? [];
      const named = openApi?.sources.has(file) ? undefined : operations.find(({ id }) => id === name);
      if (named) index.replyFiles.push(replyFile(source, named, file, namedStatus));
      else if (baseName(file).startsWith("_") && !openApi) {
        const hint = didYouMean(baseName(file).replace(/\..*/, ""), [
          "_get",
          "_post",
          "_put",
          "_patch",
          "_delete",
          "_default",
        ]);
        warnings.push(`${file}: This name is no method's, so the file is not served.${hint}`);
      }
      continue;
    }
    const method = verb.toUpperCase();
    const path = `/${folderOf(file).slice(0, -1)}`;
    let operation = operations.find((known) => known.method === method && known.path === path);
    if (!operation) {
      operation = { id: `${method} ${path}`, method, path };
      const ambiguity = findAmbiguity([...operations.flatMap((known) => known.path ?? []), path]);
      if (ambiguity) throw new FileError(file, 1, ambiguity.reason);
      operations.push(operation);
    }
    index.replyFiles.push(replyFile(source, operation, file, status));
  }

  const parts = new Map<string, unknown>([[PART.index, index]]);
  if (openApi) {
    index.contract = { basePaths: openApi.basePaths, documentHash: openApi.document.hash };
    parts.set(PART.api, openApi.api).set(PART.document, openApi.document.bytes);
  }
  return { operations, warnings, parts };
}
