import { isJsonType, isXmlType, parseMediaType } from "../../calls/media-type.ts";
import { toRecords } from "../../calls/records.ts";
import type { CallView } from "../../calls/view.ts";
import type { JsonSchema } from "../../contracts/openapi/json-schema.ts";
import { coerce } from "../../contracts/openapi/merge.ts";
import type { ApiOperation } from "../../contracts/openapi/model.ts";
import type { Media } from "../../contracts/openapi/read-content.ts";
import type { Parameter } from "../../contracts/openapi/read-request.ts";
import { type Direction, type Schemas, typeOf } from "../../contracts/openapi/schemas.ts";
import { readXml } from "../../contracts/openapi/xml.ts";
import type { Problem } from "../../contracts/problem.ts";
import { InputError, orElse } from "../../core/errors.ts";
import { isObject, type Json, own, parseJson } from "../../core/json.ts";
import { decodeSegment } from "../../core/text.ts";
import type { Validation } from "../service.ts";
import { inRange } from "./negotiate.ts";
import { isFormType } from "./payload.ts";

function givenTexts({ name, in: location }: Parameter, { call, query }: CallView): string[] {
  if (location === "query") return query.getAll(name);
  if (location === "path") return [own(call.params ?? {}, name) ?? []].flat();
  if (location === "header") return [own(call.headers, name.toLowerCase()) ?? []].flat();
  const cookies = (call.headers.cookie ?? "").split(/;\s*/).filter((cookie) => cookie.startsWith(`${name}=`));
  return cookies.map((cookie) => decodeSegment(cookie.slice(name.length + 1)));
}

const asJsonIfAny = (text: string) => orElse(() => parseJson(text), text);

function parameterValue(schemas: Schemas, parameter: Parameter, view: CallView): Json | undefined {
  const { name, schema, separator, isDeepObject, isJson } = parameter;
  const wide = schemas.widest(schema);
  if (isDeepObject)
    return own(
      orElse(() => toRecords(view.query), {}),
      name,
    );
  const texts = givenTexts(parameter, view);
  const [first] = texts;
  if (isJson) return first && asJsonIfAny(first);
  if (typeOf(wide) === "object" && first === undefined && separator === undefined) {
    const fields = [...view.query].filter(([key]) => !wide.properties || own(wide.properties, key));
    return fields.length > 0 ? Object.fromEntries(fields) : undefined;
  }
  if (first === undefined) return undefined;
  const items = separator === undefined ? texts : texts.flatMap((text) => text.split(separator));
  if (typeOf(wide) === "object")
    return Object.fromEntries(items.flatMap((key, index) => (index % 2 ? [] : [[key, items[index + 1] ?? ""]])));
  return typeOf(wide) === "array" ? items : first;
}

function formValue(schemas: Schemas, schema: JsonSchema, view: CallView): Json {
  const { properties = {} } = schemas.widest(schema);
  const files = view.parts.flatMap(({ name, filename }) =>
    name === undefined || filename === undefined ? [] : [[name, filename]],
  );
  const declared = [...view.form].filter(([name]) => own(properties, name));
  const others = new URLSearchParams([...view.form].filter(([name]) => !own(properties, name)));
  const fields = [...new Set(declared.map(([name]) => name))].map((name) => {
    const property = schemas.widest(own(properties, name) ?? {});
    const holdsObjects = [property, schemas.widest(property.items ?? {})].some((each) => typeOf(each) === "object");
    const values = view.form.getAll(name).map((text) => (holdsObjects ? asJsonIfAny(text) : text));
    return [name, values.length === 1 ? values[0] : values];
  });
  return { ...toRecords(others), ...Object.fromEntries([...fields, ...files]) };
}

function check(schemas: Schemas, schema: JsonSchema, value: Json, direction: Direction, place: string): Validation {
  const problems = schemas.problems(schema, value, direction);
  if (!problems) return { problems: [], unchecked: "Not validated: the schema refers to itself without end." };
  return { problems: problems.map(({ message, location = "" }) => ({ message, location: place + location })) };
}

/** Checks the body of a request or a reply against the media types that the contract lists for it. */
export function validateBody(schemas: Schemas, content: Media[], view: CallView, direction: Direction): Validation {
  const { type } = view.mediaType;
  const essence = (media: Media) => parseMediaType(media.type).type;
  const media = content.find((each) => essence(each) === type) ?? content.find((each) => inRange(type, essence(each)));
  if (!media) {
    const message = `The Content-Type is "${type}", where the contract has ${content.map(essence).join(" or ")}.`;
    return { problems: content.length > 0 ? [{ message }] : [] };
  }
  const { schema } = media;
  if (!schema) return { problems: [] };
  try {
    if (isJsonType(type)) return check(schemas, schema, view.roundedJson, direction, "body");
    const isText = !isXmlType(type) && !isFormType(type);
    if (isText && /object|array/.test(typeOf(schemas.widest(schema)) ?? "")) {
      return { problems: [], unchecked: `Not validated: edgemock cannot read ${type}.` };
    }
    const value = isText
      ? view.text
      : isXmlType(type)
        ? readXml(schemas, schema, view.tree)
        : formValue(schemas, schema, view);
    return check(schemas, schema, coerce(schemas, schema, value), direction, "body");
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (error.status === 413) return { problems: [], unchecked: `Not validated. ${error.message}` };
    return { problems: [{ message: error.message, location: "body" }] };
  }
}

export function validateRequest(
  schemas: Schemas,
  { parameters, body, path }: ApiOperation,
  view: CallView,
): Validation {
  const results = parameters.map((parameter): Validation => {
    const location = `${parameter.in} parameter "${parameter.name}"`;
    const value = parameterValue(schemas, parameter, view);
    if (parameter.mayBeEmpty && value === "") return { problems: [] };

    if (value !== undefined) {
      const typed =
        parameter.isJson && isObject(value)
          ? schemas.withLongNumbers(parameter.schema, value, Number)
          : coerce(schemas, parameter.schema, value);
      return check(schemas, parameter.schema, typed, "request", location);
    }
    const isMissing = parameter.required && (parameter.in !== "path" || path.includes(`{${parameter.name}}`));
    return { problems: isMissing ? [{ message: "It is required, and missing.", location }] : [] };
  });
  const missingBody: Problem[] =
    body?.required && view.call.method !== "GET" ? [{ message: "It is required, and missing.", location: "body" }] : [];
  results.push(
    body && view.call.body.length > 0
      ? validateBody(schemas, body.content, view, "request")
      : { problems: missingBody },
  );
  return {
    problems: results.flatMap(({ problems }) => problems),
    unchecked: results.find(({ unchecked }) => unchecked)?.unchecked,
  };
}
