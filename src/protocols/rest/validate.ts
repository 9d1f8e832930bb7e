import { isJsonType, isXmlType, parseMediaType } from "../../calls/media-type.ts";
import type { CallView } from "../../calls/view.ts";
import type { JsonSchema } from "../../contracts/openapi/json-schema.ts";
import { coerce } from "../../contracts/openapi/merge.ts";
import type { ApiOperation } from "../../contracts/openapi/model.ts";
import type { BodyMedia, Parameter } from "../../contracts/openapi/read-request.ts";
import { type Direction, type Schemas, typeOf } from "../../contracts/openapi/schemas.ts";
import { readXml } from "../../contracts/openapi/xml.ts";
import type { Problem } from "../../contracts/problem.ts";
import { InputError, orElse } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { Validation } from "../service.ts";
import { bodyPairs, readForm } from "./codec/read-form.ts";
import { readParameter } from "./codec/read-parameter.ts";
import { Typer } from "./codec/typed.ts";
import { either } from "./codec/wire.ts";
import { closeness, inRange } from "./negotiate.ts";
import { isFormType } from "./payload.ts";

function check(schemas: Schemas, schema: JsonSchema, value: Json, direction: Direction, place: string): Validation {
  const problems = schemas.problems(schema, value, direction);
  if (!problems) return { problems: [], unchecked: "Not validated: the schema refers to itself without end." };
  return { problems: problems.map(({ message, location = "" }) => ({ message, location: place + location })) };
}

/** Reports input that cannot be read as a validation problem. Input that is merely too large counts as unchecked. */
function whileReading(location: string, validate: () => Validation): Validation {
  try {
    return validate();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (error.status === 413) return { problems: [], unchecked: `Not validated. ${error.message}`, isTooLarge: true };
    return { problems: [{ message: error.message, location }] };
  }
}

/** Checks the body of a request or a reply against the media types that the contract lists for it. */
export function validateBody(schemas: Schemas, content: BodyMedia[], view: CallView, direction: Direction): Validation {
  const { type } = view.mediaType;
  const essence = (media: BodyMedia) => parseMediaType(media.type).type;
  const nearness = (media: BodyMedia) => closeness(parseMediaType(media.type), view.mediaType);
  const [closest] = content.filter((each) => essence(each) === type).sort((a, b) => nearness(b) - nearness(a));
  const media = closest ?? content.find((each) => inRange(type, essence(each)));
  if (!media) {
    const message = `The Content-Type is "${type}", where the contract has ${content.map(essence).join(" or ")}.`;
    return { problems: content.length > 0 ? [{ message }] : [] };
  }
  const { schema } = media;
  if (!schema) return { problems: [] };
  return whileReading("body", () => {
    if (isJsonType(type)) return check(schemas, schema, view.exactJson, direction, "body");
    if (isXmlType(type))
      return check(schemas, schema, coerce(schemas, schema, readXml(schemas, schema, view.tree)), direction, "body");
    const isStructured = /object|array/.test(typeOf(schemas.widest(schema)) ?? "");
    const isForm =
      isFormType(type) || (isStructured && view.parts.length > 0 && view.parts.every(({ name }) => name !== undefined));
    if (!isForm && isStructured) {
      // JSON is also sent under other media types, such as application/x-amz-json-1.1.
      const asJson = orElse(() => check(schemas, schema, view.exactJson, direction, "body"), undefined);
      if (asJson?.problems.length === 0) return asJson;
      return { problems: [], unchecked: `Not validated: edgemock cannot read ${type}.` };
    }
    const readings = [
      ...(isForm ? [readForm(schemas, media, bodyPairs(view))] : []),
      ...(isStructured ? [] : [view.text]),
    ];
    return check(schemas, schema, new Typer(schemas, direction).value(schema, either(...readings)), direction, "body");
  });
}

function validateParameter(
  schemas: Schemas,
  operation: ApiOperation,
  parameter: Parameter,
  view: CallView,
): Validation {
  const { name, schema, required } = parameter;
  const location = `${parameter.in} parameter "${name}"`;
  return whileReading(location, () => {
    const sent = readParameter(schemas, parameter, operation, view);
    if (sent?.isLeftEmpty) return { problems: [] };
    if (sent)
      return check(schemas, schema, new Typer(schemas, "request").value(schema, sent.wire), "request", location);
    const isMissing = required && (parameter.in !== "path" || operation.path.includes(`{${name}}`));
    return { problems: isMissing ? [{ message: "It is required, and missing.", location }] : [] };
  });
}

export function validateRequest(schemas: Schemas, operation: ApiOperation, view: CallView): Validation {
  const { parameters, body } = operation;
  const results = parameters.map((parameter) => validateParameter(schemas, operation, parameter, view));
  const hasBody = !/^(GET|HEAD)$/.test(view.call.method);
  // A form with no fields has an empty body, so that body does not count as missing.
  const isEmptyForm = body?.required && view.mediaType.type === "application/x-www-form-urlencoded" && hasBody;
  const missingBody: Problem[] =
    body?.required && hasBody ? [{ message: "It is required, and missing.", location: "body" }] : [];
  results.push(
    body && (view.call.body.length > 0 || isEmptyForm)
      ? validateBody(schemas, body.content, view, "request")
      : { problems: missingBody },
  );
  return {
    problems: results.flatMap(({ problems }) => problems),
    unchecked: results.find(({ unchecked }) => unchecked)?.unchecked,
    isTooLarge: results.find(({ isTooLarge }) => isTooLarge)?.isTooLarge,
  };
}
