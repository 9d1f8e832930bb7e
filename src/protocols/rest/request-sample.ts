import { mergeIntoSample } from "../../contracts/openapi/merge.ts";
import type { ApiOperation } from "../../contracts/openapi/model.ts";
import type { Parameter } from "../../contracts/openapi/read-request.ts";
import type { Mark } from "../../contracts/openapi/read-route.ts";
import { Sampler } from "../../contracts/openapi/sample.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { InputError } from "../../core/errors.ts";
import { isObject, type Json, own } from "../../core/json.ts";
import type { SampleRequest } from "../service.ts";
import {
  contentText,
  joinPairs,
  percentEncode,
  writeCookies,
  writeForm,
  writeHeaderValue,
  writePairs,
  writePathValue,
} from "./codec/write-styles.ts";
import { writeBody } from "./write-body.ts";

const sampleOf = (schemas: Schemas, { schema, name }: Parameter, variant = 0): Json =>
  new Sampler(schemas, "request").sample(schema, name, 1, variant);

/**
 * A sample for a path parameter. It avoids the empty string, and `.` and `..`, which clients normalise away. It also
 * avoids `following`, the separator between this parameter and the next one in the same segment.
 */
function pathValue(schemas: Schemas, parameter: Parameter, following: string, variant: number): string {
  const { name, schema } = parameter;
  const fits = (text: string) => !/^\.{0,2}$/.test(text) && !(following && text.includes(following));
  const usual = writePathValue(name, parameter, sampleOf(schemas, parameter, variant));
  if (fits(usual)) return usual;
  const others = [sampleOf(schemas, parameter, 1), "1001"].filter((value) => schemas.accepts(schema, value, "request"));
  return others.map((value) => writePathValue(name, parameter, value)).find(fits) ?? (usual || "1001");
}

function queryOf(parameter: Parameter, value: Json): string {
  if (parameter.in === "query") return joinPairs(writePairs(parameter.name, parameter, value, percentEncode), "&");
  return parameter.contentType?.includes("urlencoded")
    ? writeForm(parameter.encoding, value)
    : percentEncode(contentText(parameter, value));
}

const IN_RANGES: Record<string, string> = {
  "text/*": "text/plain",
  "image/*": "image/png",
  "audio/*": "audio/mpeg",
  "video/*": "video/mp4",
  "multipart/*": "multipart/form-data",
  "application/*": "application/json",
};

/**
 * A concrete media type for a range such as `image/*`. The range of all types is returned unchanged, so that
 * `writeBody` can choose by the value.
 */
const concreteType = (type: string): string =>
  own(IN_RANGES, type) ?? (type.startsWith("*") ? type : type.replace("*", "sample"));

/** `marks` and `variant` are used if the usual sample would be routed to another operation. */
export interface SampleChoices {
  /** The parameters that the operation's path names in its query or fragment, as in `/#Action=Send`. */
  marks?: Mark[];
  /** A number above 0 gives different sample values to the path parameters. */
  variant?: number;
  /** Fields to merge into the body. */
  data?: Json;
}

/** Percent-encodes the literal text of a path template. Parameters and existing escapes are left alone. */
const encodeLiterals = (path: string): string =>
  path.replace(/\{[^}]*\}|%[\da-f]{2}|([^\w!$&'()*+,./:;=@~-])/giu, (match, unsafe) =>
    unsafe ? percentEncode(unsafe) : match,
  );

/** A valid request with the required parameters and a body. */
export function sampleRequest(
  schemas: Schemas,
  { method, path, parameters, body }: ApiOperation,
  { marks = [], variant = 0, data }: SampleChoices = {},
): SampleRequest {
  const markOf = ({ name }: Parameter) => marks.find((mark) => mark.name === name);
  const media = body?.content.find(({ type }) => !type.includes("*")) ?? body?.content[0];
  const fields = media?.type.includes("form") ? (schemas.widest(media.schema ?? {}).properties ?? {}) : {};
  const undeclared = marks.filter(({ name }) => !own(fields, name) && !parameters.some((each) => each.name === name));
  const written = (location: RegExp, write: (parameter: Parameter, value: Json) => string) =>
    parameters
      .filter((parameter) => (parameter.required || markOf(parameter)) && location.test(parameter.in))
      .map((parameter) => ({
        name: parameter.name,
        text: write(parameter, markOf(parameter)?.value ?? sampleOf(schemas, parameter)),
      }));

  const filled = encodeLiterals(path).replace(/\{([^}]*)\}(?=([^/{]*)\{|)/g, (_match, name, following = "") => {
    const parameter = parameters.find((each) => each.in === "path" && each.name === name);
    return parameter ? pathValue(schemas, parameter, following, variant) : "1001";
  });
  const query = written(/^query/, queryOf)
    .map(({ text }) => text)
    .concat(undeclared.map(({ name, value = "1001" }) => writeForm({}, { [name]: value })))
    .join("&");
  const resource = filled + (query && `?${query}`);
  const inHeaders = written(/^header$/, writeHeaderValue);
  const isCookie = ({ name }: { name: string }) => name.toLowerCase() === "cookie";
  const headers = Object.fromEntries(inHeaders.filter((each) => !isCookie(each)).map(({ name, text }) => [name, text]));
  const cookies = [
    ...inHeaders.filter(isCookie),
    ...written(/^cookie$/, (parameter, value) => writeCookies(parameter.name, parameter, value)),
  ];
  if (cookies.length > 0) headers.Cookie = cookies.map(({ text }) => text).join("; ");

  if (!media || method === "GET" || method === "HEAD") {
    if (data !== undefined) throw new InputError("The contract gives this request no body, so it takes no data.");
    return { method, resource, headers, body: "" };
  }
  const { schema = {} } = media;
  const example = media.examples.find(([, value]) => value !== null && schemas.accepts(schema, value, "request"));
  const plain = example?.[1] ?? new Sampler(schemas, "request").sample(schema, "body");
  const sample = data === undefined ? plain : mergeIntoSample(schemas, schema, plain, data, "request");
  const marked = marks.flatMap(({ name, value }) => (value !== undefined && own(fields, name) ? [[name, value]] : []));
  const { contentType, text } = writeBody(
    schemas,
    { ...media, type: concreteType(media.type) },
    marked.length > 0 && isObject(sample) ? { ...sample, ...Object.fromEntries(marked) } : sample,
  );
  return { method, resource, headers: { ...headers, "Content-Type": contentType }, body: text };
}
