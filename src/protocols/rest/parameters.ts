// Presents an operation's path and query parameters as the fields of one object, so that a pattern can name them.
import type { CallView } from "../../calls/view.ts";
import type { JsonSchema } from "../../contracts/openapi/json-schema.ts";
import type { ApiOperation } from "../../contracts/openapi/model.ts";
import { unlessMalformed } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import { readParameter } from "./codec/read-parameter.ts";
import { mayBe } from "./codec/shapes.ts";
import { Typer } from "./codec/typed.ts";
import type { DescribedOperation } from "./described-operation.ts";

/** Path parameters come first, so that a query parameter of the same name overrides them. */
const inUrl = ({ parameters }: ApiOperation) =>
  ["path", "query"].flatMap((place) => parameters.filter((parameter) => parameter.in === place));

/** The declared path and query parameters that the call has, converted to the contract's types. */
export function typedParameters({ schemas, operation }: DescribedOperation, view: CallView): JsonObject {
  const entries = inUrl(operation).flatMap((parameter) =>
    unlessMalformed(() => {
      const sent = readParameter(schemas, parameter, operation, view);
      return sent ? [[parameter.name, new Typer(schemas, "request").value(parameter.schema, sent.wire)]] : [];
    }, []),
  );
  return Object.fromEntries(entries);
}

/**
 * The schema of an object with a field for each path and query parameter. It allows extra fields if the contract does
 * not list all the names that a call may use.
 */
export function parametersSchema({ schemas, operation }: DescribedOperation): JsonSchema {
  const { path, parameters, security, body } = operation;
  const keys = (security ?? []).flat().flatMap((each) => ("in" in each && each.in === "query" ? each.name : []));
  const marks = [...path.matchAll(/\{([^}]+)\}/g)].map(([, name]) => name);
  // In `data`, parameters named `a.b` or `a[b]` are nested in the field `a`.
  const records = inUrl(operation).flatMap(({ name }) => /^[^.[]+(?=[.[])/.exec(name)?.[0] ?? []);
  const properties = Object.fromEntries([
    ...[...keys, ...marks, ...records].map((name) => [name, {}]),
    ...inUrl(operation).map(({ name, schema }) => [name, schema]),
  ]);
  const isSpread = parameters.some(
    ({ in: place, style, schema }) =>
      place === "querystring" ||
      (place === "query" &&
        style !== "deepObject" &&
        Object.keys(schema).length > 0 &&
        mayBe(schemas, schema, "object")),
  );
  const isBodyOpen = body?.content.some(({ schema }) => Object.keys(schema ?? {}).length === 0) ?? false;
  return { type: "object", properties, additionalProperties: isSpread || isBodyOpen };
}
