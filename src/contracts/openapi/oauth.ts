// An SDK fetches a token before its first call. So the mock serves the path of each OAuth 2 token URL as an operation,
// and the token URLs in the served contract point at the mock.
import { isObject, type Json, type JsonObject } from "../../core/json.ts";
import { decodeSegment } from "../../core/text.ts";
import { schemesOf } from "./credentials.ts";
import type { JsonSchema } from "./json-schema.ts";
import type { ApiOperation } from "./model.ts";
import type { Node } from "./references.ts";

/** A placeholder for the endpoint's URL in a stored contract, since the URL differs from one caller to the next. */
export const ENDPOINT_MARK = "{{edgemock:endpoint}}";

const URL_KEYS = ["tokenUrl", "refreshUrl"];

/** The flows of an OAuth 2 scheme. The scheme itself is included, because Swagger 2.0 describes its one flow there. */
const flowsOf = (scheme: JsonObject): JsonObject[] =>
  String(scheme.type).toLowerCase() === "oauth2"
    ? [scheme, ...Object.values(isObject(scheme.flows) ? scheme.flows : {})].filter(isObject)
    : [];

/** The path of a token URL. Undefined if it has no path or is not a URL, as when a vendor wrote a remark instead. */
function pathOf(url: Json | undefined): string | undefined {
  if (typeof url !== "string" || /\s/.test(url.trim())) return undefined;
  const path = url.trim().replace(/^(([\w+.-]+:)?\/\/|(?=[\w-]+(\.[\w-]+)+\/))[^/]*|[?#].*/g, "");
  const segments = path.split("/").filter((segment) => segment && segment !== "." && segment !== "..");
  return segments.length > 0 ? `/${segments.join("/")}` : undefined;
}

const text: JsonSchema = { type: "string" };
const grant = (name: string, ...required: string[]): JsonSchema => ({
  properties: { grant_type: { const: name } },
  required: ["grant_type", ...required],
});

const TOKEN_REQUEST: JsonSchema = {
  type: "object",
  properties: Object.fromEntries(
    ["grant_type", "client_id", "client_secret", "scope", "username", "password", "refresh_token", "code"].map(
      (name) => [name, text],
    ),
  ),
  required: ["grant_type"],
  anyOf: [
    grant("client_credentials"),
    grant("password", "username", "password"),
    grant("refresh_token", "refresh_token"),
    grant("authorization_code", "code"),
    // An extension's grant is named by a URI.
    { properties: { grant_type: { type: "string", pattern: ":" } } },
  ],
};
const TOKEN: JsonSchema = {
  type: "object",
  properties: {
    access_token: text,
    token_type: text,
    expires_in: { type: "integer" },
    refresh_token: text,
    scope: text,
    id_token: text,
  },
  required: ["access_token", "token_type"],
};
const ERROR: JsonSchema = { type: "object", properties: { error: text, error_description: text }, required: ["error"] };

function tokenOperation(id: string, path: string): ApiOperation {
  const media = (type: string, schema: JsonSchema, example: Json) => ({
    type,
    schema,
    examples: [["example", example]] as [string, Json][],
  });
  const response = (status: string, schema: JsonSchema, example: Json) => ({
    status,
    content: [media("application/json", schema, example)],
    headers: [{ name: "Cache-Control", schema: text, example: "no-store" }],
  });
  const request = { grant_type: "client_credentials", client_id: "sample-client", client_secret: "sample-secret" };
  const token = {
    access_token: "sample-access-token",
    token_type: "Bearer",
    expires_in: 3600,
    refresh_token: "sample-refresh-token",
  };
  return {
    id,
    method: "POST",
    path,
    isAdded: true,
    parameters: [],
    body: {
      required: true,
      content: ["application/x-www-form-urlencoded", "application/json"].map((type) =>
        media(type, TOKEN_REQUEST, request),
      ),
    },
    responses: [
      response("200", TOKEN, token),
      response("400", ERROR, { error: "invalid_grant" }),
      response("401", ERROR, { error: "invalid_client" }),
    ],
  };
}

/** Makes an operation for each token URL, unless the contract describes that path, with or without a base path. */
export function tokenOperations(root: Node, described: Iterable<ApiOperation>, basePaths: string[]): ApiOperation[] {
  const urls = schemesOf(root).flatMap(([, scheme]) =>
    flowsOf(scheme.object).flatMap((flow) => URL_KEYS.map((key) => flow[key])),
  );
  const operations = [...described];
  const posted = operations.flatMap(({ method, path }) => (method === "POST" ? path.replace(/\/?([?#].*)?$/, "") : []));
  const isDescribed = (path: string) =>
    ["", ...basePaths].some((base) => path.startsWith(base) && posted.includes(path.slice(base.length)));
  const paths = [...new Set(urls.flatMap((url) => pathOf(url) ?? []).map(decodeSegment))].filter(
    (path) => !isDescribed(path),
  );
  const isFree = (id: string) => paths.length === 1 && !operations.some((operation) => operation.id === id);
  return paths.map((path) => tokenOperation(isFree("oauthToken") ? "oauthToken" : `POST ${path}`, path));
}

/** Points a published contract's token URLs at the mock. */
export function markTokenUrls(document: Json): Json {
  if (!isObject(document)) return document;
  const schemes =
    document.securityDefinitions ?? (isObject(document.components) ? document.components.securitySchemes : {});
  for (const flow of Object.values(isObject(schemes) ? schemes : {})
    .filter(isObject)
    .flatMap(flowsOf)) {
    for (const key of URL_KEYS) {
      const path = pathOf(flow[key]);
      if (path) flow[key] = ENDPOINT_MARK + path;
    }
  }
  return document;
}
