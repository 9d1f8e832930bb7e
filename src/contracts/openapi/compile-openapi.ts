import { contentHash, toUtf8 } from "../../core/bytes.ts";
import { writeExactJson } from "../../core/exact-json.ts";
import type { Files } from "../../files/paths.ts";
import { keepAsTyped } from "../../files/spelling.ts";
import type { ServiceOperation } from "../operation.ts";
import { securityReader } from "./credentials.ts";
import { publishOpenApi } from "./document.ts";
import { FaultError, locate } from "./faults.ts";
import type { Api, ApiOperation } from "./model.ts";
import { markTokenUrls, tokenOperations } from "./oauth.ts";
import { readCallbacks, readWebhooks } from "./read-callbacks.ts";
import { listOperations } from "./read-paths.ts";
import { readRequest } from "./read-request.ts";
import { readResponses } from "./read-responses.ts";
import { type RouteDetails, readRoute, signatureOf, templatePath } from "./read-route.ts";
import { Documents } from "./references.ts";
import { SchemaReader } from "./schema-reader.ts";
import { basePathsOf } from "./servers.ts";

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
    root.at("openapi").fail(`This is not a Swagger 2.0 or OpenAPI 3 document: its version is ${version ?? "missing"}.`);
  }
  keepAsTyped(root.at("info").object, "version");
  const isSwagger = root.text("openapi") === undefined;
  const reading = { root, isSwagger, schemas: new SchemaReader(isSwagger || /^3(\.0|$)/.test(version ?? "")) };
  const securityOf = securityReader(root);
  const described = new Map<string, ApiOperation>();
  const routes = new Map<string, RouteDetails>();
  const templates = new Map<string, string>();
  const signatures = new Map<string, string>();
  for (const { method, template, pathItem, operation, shape, hasRivals } of listOperations(root)) {
    const name = `${method} ${template}`;
    let id = operation.text("operationId") || name;
    if (described.has(id)) {
      operation.warn(`The operationId "${id}" is used twice, so ${name} goes by its method and path.`);
      id = name;
    }
    const { path, route, holders } = readRoute(template, pathItem, operation, hasRivals);
    const read: ApiOperation = {
      id,
      method,
      path,
      ...operation.attempt(() => readRequest(reading, ...holders), { parameters: [] }),
      responses: operation.attempt(() => readResponses(reading, operation), []),
      security: securityOf(operation),
      callbacks: readCallbacks(reading, operation),
    };
    described.set(id, read);
    templates.set(id, template);
    if (Object.keys(route).length > 0) routes.set(id, route);
    if (!hasRivals) continue;
    const signature = shape + signatureOf(read, route);
    const earlier = signatures.get(signature);
    if (earlier) operation.warn(`${name} cannot be reached: ${earlier} takes the same calls.`);
    else signatures.set(signature, name);
  }
  const webhooks = readWebhooks(reading);
  if (described.size + webhooks.length === 0) root.at("paths").fail('The contract has no operation under "paths".');
  for (const added of tokenOperations(root, described.values(), basePathsOf(root))) described.set(added.id, added);

  const api: Api = { operations: [...described.values(), ...webhooks], definitions: reading.schemas.definitions.all };
  const operations = [...described.values()].map(({ id, method, path: matched, isAdded }): ServiceOperation => {
    const template = templates.get(id) ?? matched;
    const path = templatePath(template);
    const aliases = [...new Set([`${method} ${path}`, `${method} ${template}`])].filter((alias) => alias !== id);
    return { id, method, path, aliases, isAdded };
  });
  const bytes = toUtf8(writeExactJson(markTokenUrls(publishOpenApi(root))));
  return {
    api,
    operations,
    warnings: documents.warnings.list(documents.files),
    routes: [...routes],
    basePaths: basePathsOf(root),
    sources: documents.used,
    document: { bytes, hash: contentHash(bytes) },
  };
}
