import { contentHash, toUtf8 } from "../../core/bytes.ts";
import type { Files } from "../../files/paths.ts";
import type { Operation } from "../operation.ts";
import { securityReader } from "./credentials.ts";
import { publishOpenApi } from "./document.ts";
import { FaultError, locate } from "./faults.ts";
import type { Api, ApiOperation } from "./model.ts";
import { markTokenUrls, tokenOperations } from "./oauth.ts";
import { readRequest } from "./read-request.ts";
import { readResponses } from "./read-responses.ts";
import { Documents, type Node } from "./references.ts";
import { SchemaReader } from "./schema-reader.ts";
import { findAmbiguity } from "./url-template.ts";

const METHODS = ["get", "put", "post", "delete", "options", "head", "patch", "trace"];

function basePathsOf(root: Node): string[] {
  const urls = root
    .at("servers")
    .items.map((server) =>
      (server.text("url") ?? "").replace(
        /\{([^}]*)\}/g,
        (_match, name) => server.at("variables").at(name).text("default") ?? "",
      ),
    );
  const paths = [root.text("basePath") ?? "", ...urls].map((url) =>
    url.replace(/^([\w+.-]+:)?\/\/[^/]*/, "").replace(/\/+$/, ""),
  );
  return [...new Set(paths)].filter(Boolean);
}

export function compileOpenApi(files: Files, rootPath: string, imports: Record<string, string>) {
  const documents = new Documents(files, imports);
  try {
    return readOpenApi(documents, rootPath);
  } catch (error) {
    throw error instanceof FaultError ? locate(files, [error.fault])[0] : error;
  }
}

function readOpenApi(documents: Documents, rootPath: string) {
  const root = documents.root(rootPath);
  const version = root.text("openapi") ?? root.text("swagger");
  if (!/^[23](\.|$)/.test(version ?? "")) {
    root.at("openapi").fail(`This is no Swagger 2.0 or OpenAPI 3 document: its version is ${version ?? "missing"}.`);
  }
  const isSwagger = root.text("openapi") === undefined;
  const reading = { root, isSwagger, schemas: new SchemaReader(isSwagger || /^3(\.0|$)/.test(version ?? "")) };
  const paths = root.at("paths").resolved;
  const items = paths.entries.filter(([path]) => path.startsWith("/"));
  const ambiguity = findAmbiguity(items.map(([path]) => path));
  if (ambiguity) paths.at(ambiguity.path).fail(ambiguity.reason);

  const securityOf = securityReader(root);
  const warnings: string[] = [];
  const described = new Map<string, ApiOperation>();
  for (const [template, item] of items) {
    const pathItem = item.resolved;
    // Some contracts tell operations apart by a query or fragment in the path, which no request's path holds.
    const path = template.replace(/[?#].*/, "");
    for (const [verb, node] of pathItem.entries.filter(([key]) => METHODS.includes(key))) {
      const operation = node.resolved;
      const method = verb.toUpperCase();
      let id = operation.text("operationId") || `${method} ${template}`;
      if (described.has(id)) {
        warnings.push(
          `${operation.file}: The operationId "${id}" is used twice, so ${method} ${template} goes by its method and path.`,
        );
        id = `${method} ${template}`;
      }
      described.set(id, {
        id,
        method,
        path,
        ...readRequest(reading, pathItem, operation),
        responses: readResponses(reading, operation),
        security: securityOf(operation),
      });
    }
  }
  if (described.size === 0) paths.fail('The contract has no operation under "paths".');
  for (const added of tokenOperations(root, described.values(), basePathsOf(root))) described.set(added.id, added);

  const api: Api = { operations: [...described.values()], definitions: reading.schemas.definitions.all };
  const operations = api.operations.map(
    ({ id, method, path, isAdded }): Operation => ({
      id,
      isAdded,
      method,
      path,
      aliases: [`${method} ${path}`].filter((alias) => alias !== id),
    }),
  );
  const bytes = toUtf8(JSON.stringify(markTokenUrls(publishOpenApi(root))));
  return {
    api,
    operations,
    warnings: [...warnings, ...documents.warnings.list(documents.files)],
    basePaths: basePathsOf(root),
    sources: documents.used,
    document: { bytes, hash: contentHash(bytes) },
  };
}
