// An operation's path and query parameters, as the fields that a pattern may name.
import type { CallView } from "../../calls/view.ts";
import type { JsonSchema } from "../../contracts/openapi/json-schema.ts";
import type { ApiOperation } from "../../contracts/openapi/model.ts";
import { unlessMalformed } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import { readParameter } from "./codec/read-parameter.ts";
import { mayBe } from "./codec/shapes.ts";
import { Typer } from "./codec/typed.ts";
import type { DescribedOperation } from "./described-operation.ts";

/** The path's come first, so that the query's have the last word on a name that both use. */
const inUrl = ({ parameters }: ApiOperation) =>
  ["path", "query"].flatMap((place) => parameters.filter((parameter) => parameter.in === place));

/** Those that the call has, with the types that the contract gives them. */
export function typedParameters({ schemas, operation }: DescribedOperation, view: CallView): JsonObject {
  const entries = inUrl(operation).flatMap((parameter) =>
    unlessMalformed(() => {
      const sent = readParameter(schemas, parameter, operation, view);
      return sent ? [[parameter.name, new Typer(schemas, "request").value(parameter.schema, sent.wire)]] : [];
    }, []),
  );
  return Object.fromEntries(entries);
}

/** One object with a field for each. It is open where the contract leaves the names of a call's fields open. */
export function parametersSchema({ schemas, operation }: DescribedOperation): JsonSchema {
  const { path, parameters, security, body } = operation;
  const keys = (security ?? []).flat().flatMap((each) => ("in" in each && each.in === "query" ? each.name : []));
  const marks = [...path.matchAll(/\{([^}]+)\}/g)].map(([, name]) => name);
  // `data` has `a.b` and `a[b]` as the record `a`.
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
