import type { ApiOperation } from "../../contracts/openapi/model.ts";
import type { Parameter } from "../../contracts/openapi/read-request.ts";
import { Sampler } from "../../contracts/openapi/sample.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { asText, isObject, type Json } from "../../core/json.ts";
import type { SampleRequest } from "../service.ts";

import { writeBody } from "./write-body.ts";

function pairsOf({ name, separator, isDeepObject, isJson }: Parameter, value: Json): [string, string][] {
  if (isJson) return [[name, JSON.stringify(value)]];
  if (isObject(value)) {
    const fields = Object.entries(value).map(([key, each]): [string, string] => [
      isDeepObject ? `${name}[${key}]` : key,
      asText(each),
    ]);
    return isDeepObject || separator === undefined ? fields : [[name, fields.flat().join(separator)]];
  }
  const texts = [value].flat().map(asText);
  return separator === undefined ? texts.map((text) => [name, text]) : [[name, texts.join(separator)]];
}

/** A valid request with the required parameters and a body. */
export function sampleRequest(schemas: Schemas, { method, path, parameters, body }: ApiOperation): SampleRequest {
  const pairs = (location: string) =>
    parameters
      .filter((parameter) => parameter.in === location && parameter.required)
      .flatMap((parameter) =>
        pairsOf(parameter, new Sampler(schemas, "request").sample(parameter.schema, parameter.name, 1)),
      );
  const inPath = new Map(pairs("path"));
  const query = new URLSearchParams(pairs("query")).toString();
  const resource =
    path.replace(/\{([^}]*)\}/g, (_match, name) => encodeURIComponent(inPath.get(name) || "1001")) +
    (query && `?${query}`);
  const headers = Object.fromEntries(pairs("header"));
  const cookies = pairs("cookie").map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
  if (cookies.length > 0) headers.Cookie = cookies.join("; ");

  const media = body?.content[0];
  if (!media || method === "GET" || method === "HEAD") return { method, resource, headers, body: "" };
  const { schema = {} } = media;
  const example = media.examples.find(([, value]) => schemas.accepts(schema, value, "request"));
  const { contentType, text } = writeBody(
    schemas,
    media,
    example?.[1] ?? new Sampler(schemas, "request").sample(schema, "body"),
  );
  return { method, resource, headers: { ...headers, "Content-Type": contentType }, body: text };
}
