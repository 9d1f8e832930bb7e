import { contentHash, toUtf8 } from "../../core/bytes.ts";
import { orElse } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { Files } from "../../files/paths.ts";
import type { Operation } from "../operation.ts";
import { publishOpenApi } from "./document.ts";
import type { Api, ApiOperation, ApiResponse, JsonSchema, Media, Parameter } from "./model.ts";
import { Documents, type Node } from "./references.ts";
import { SchemaReader } from "./schema-reader.ts";
import { findAmbiguity } from "./url-template.ts";

const METHODS = ["get", "put", "post", "delete", "options", "head", "patch", "trace"];
const SEPARATORS: Record<string, string> = {
  csv: ",",
  ssv: " ",
  tsv: "\t",
  pipes: "|",
  spaceDelimited: " ",
  pipeDelimited: "|",
};
const jsonFirst = (a: Media, b: Media) => Number(b.type.includes("json")) - Number(a.type.includes("json"));

class OperationReader {
  readonly schemas: SchemaReader;

  constructor(
    readonly root: Node,
    readonly isSwagger: boolean,
  ) {
    this.schemas = new SchemaReader(isSwagger || /^3(\.0|$)/.test(root.text("openapi") ?? ""));
  }

  #schemaAt(node: Node): JsonSchema | undefined {
    return node.at("schema").value === undefined ? undefined : this.schemas.read(node.at("schema"));
  }

  /** An example that cannot be reached is no reason to refuse the contract. */
  #examples(node: Node): [string, Json][] {
    const named = node
      .at("examples")
      .entries.map(([name, example]) => [name, orElse(() => example.resolved.at("value").value, undefined)] as const);
    const all = [["example", node.at("example").value ?? node.at("x-example").value] as const, ...named];
    return all.flatMap(([name, value]): [string, Json][] => (value === undefined ? [] : [[name, value]]));
  }

  #content(node: Node): Media[] {
    const media = node
      .at("content")
      .entries.map(([type, each]) => ({ type, schema: this.#schemaAt(each), examples: this.#examples(each) }));
    return media.sort(jsonFirst);
  }

  #mediaTypes(operation: Node, key: "consumes" | "produces"): string[] {
    const listed = (operation.at(key).value ? operation : this.root).at(key).items.map(({ value }) => String(value));
    return listed.length > 0 ? listed : ["application/json"];
  }

  #parameter(node: Node): Parameter {
    const location = node.text("in") ?? node.fail('A parameter needs "in".');
    const [media] = this.#content(node);
    const schema = (this.isSwagger ? this.schemas.read(node) : this.#schemaAt(node)) ?? media?.schema ?? {};
    const examples = [...this.#examples(node).map(([, value]) => value), ...(schema.examples ?? [])];
    const style =
      node.text(this.isSwagger ? "collectionFormat" : "style") ??
      (this.isSwagger ? "csv" : location === "query" ? "form" : "simple");
    const isExploded =
      style === "multi" || (location === "query" && (node.object.explode ?? style === "form") === true);
    return {
      name: node.text("name") ?? node.fail('A parameter needs "name".'),
      in: location,
      required: node.object.required === true || location === "path",
      schema: examples.length > 0 ? { ...schema, examples } : schema,
      separator: isExploded ? undefined : (SEPARATORS[style] ?? ","),
      isDeepObject: style === "deepObject" || undefined,
      isJson: media?.type.includes("json") || undefined,
      mayBeEmpty: node.object.allowEmptyValue === true || undefined,
    };
  }

  #swaggerBody(operation: Node, declared: Node[]): ApiOperation["body"] {
    const consumes = this.#mediaTypes(operation, "consumes");
    const body = declared.find((node) => node.text("in") === "body");
    if (body) {
      const schema = this.#schemaAt(body);
      return {
        required: body.object.required === true,
        content: consumes.map((type) => ({ type, schema, examples: [] })).sort(jsonFirst),
      };
    }
    const fields = declared.filter((node) => node.text("in") === "formData").map((node) => this.#parameter(node));
    if (fields.length === 0) return undefined;
    const required = fields.filter((field) => field.required).map(({ name }) => name);
    const schema = {
      type: "object",
      required,
      properties: Object.fromEntries(fields.map((field) => [field.name, field.schema])),
    };
    const types = consumes.some((type) => type.includes("form"))
      ? consumes
      : ["application/x-www-form-urlencoded", "multipart/form-data"];
    return { required: required.length > 0, content: types.map((type) => ({ type, schema, examples: [] })) };
  }

  #response(status: string, node: Node, operation: Node): ApiResponse {
    const headers = node
      .at("headers")
      .entries.map(([name, header]): [string, JsonSchema] => [
        name,
        this.isSwagger ? this.schemas.read(header) : (this.#schemaAt(header.resolved) ?? {}),
      ]);
    if (!this.isSwagger) return { status, headers, content: this.#content(node) };
    const schema = this.#schemaAt(node);
    const examples = node.at("examples");
    const types = new Set([
      ...(schema ? this.#mediaTypes(operation, "produces") : []),
      ...Object.keys(examples.object).filter((type) => type.includes("/")),
    ]);
    const content = [...types].map((type): Media => {
      const { value } = examples.at(type);
      return { type, schema, examples: value === undefined ? [] : [["example", value]] };
    });
    return { status, headers, content: content.sort(jsonFirst) };
  }

  read(id: string, method: string, path: string, pathItem: Node, operation: Node): ApiOperation {
    const all = [pathItem, operation].flatMap((holder) => holder.at("parameters").items.map((node) => node.resolved));
    const declared = [...new Map(all.map((node) => [`${node.text("in")} ${node.text("name")}`, node])).values()];
    const requestBody = operation.at("requestBody").resolved;
    const body = requestBody.value
      ? { required: requestBody.object.required === true, content: this.#content(requestBody) }
      : undefined;
    const isParameter = (node: Node) =>
      !/^(body|formData)$/.test(node.text("in") ?? "") &&
      !(node.text("in") === "header" && /^(accept|content-type|authorization)$/i.test(node.text("name") ?? ""));
    const responses = operation
      .at("responses")
      .entries.filter(([status]) => /^([2-5](\d\d|XX)|default)$/i.test(status));
    return {
      id,
      method,
      path,
      parameters: declared.filter(isParameter).map((node) => this.#parameter(node)),
      body: this.isSwagger ? this.#swaggerBody(operation, declared) : body,
      responses: responses.map(([status, node]) => this.#response(status.toUpperCase(), node.resolved, operation)),
    };
  }
}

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
  const root = documents.root(rootPath);
  const version = root.text("openapi") ?? root.text("swagger");
  if (!/^[23](\.|$)/.test(version ?? "")) {
    root.at("openapi").fail(`This is no Swagger 2.0 or OpenAPI 3 document: its version is ${version ?? "missing"}.`);
  }
  const reader = new OperationReader(root, root.text("openapi") === undefined);
  const paths = root.at("paths").resolved;
  const items = paths.entries.filter(([path]) => path.startsWith("/"));
  const ambiguity = findAmbiguity(items.map(([path]) => path));
  if (ambiguity) paths.at(ambiguity.path).fail(ambiguity.reason);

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
      described.set(id, reader.read(id, method, path, pathItem, operation));
    }
  }
  if (described.size === 0) paths.fail('The contract has no operation under "paths".');

  const api: Api = { operations: [...described.values()], definitions: reader.schemas.definitions.all };
  const operations = api.operations.map(
    ({ id, method, path }): Operation => ({
      id,
      method,
      path,
      aliases: [`${method} ${path}`].filter((alias) => alias !== id),
    }),
  );
  const bytes = toUtf8(JSON.stringify(publishOpenApi(root)));
  return {
    api,
    operations,
    warnings,
    basePaths: basePathsOf(root),
    sources: documents.read,
    document: { bytes, hash: contentHash(bytes) },
  };
}
