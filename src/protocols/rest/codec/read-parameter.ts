import { readCookies } from "../../../calls/cookies.ts";
import { type CallView, rawQuery } from "../../../calls/view.ts";
import type { ApiOperation } from "../../../contracts/openapi/model.ts";
import type { Parameter } from "../../../contracts/openapi/read-request.ts";
import type { Schemas } from "../../../contracts/openapi/schemas.ts";
import { InputError } from "../../../core/errors.ts";
import { own } from "../../../core/json.ts";
import { decodeSegment } from "../../../core/text.ts";
import { explodedObject, readForm } from "./read-form.ts";
import { decodeForm, formPairs, headerReadings, listReadings, pairReadings, pathReadings } from "./read-styles.ts";
import { mayBe } from "./shapes.ts";
import { byOwner, either, type Pair, type Wire } from "./wire.ts";

/**
 * Up to three readings of the Cookie header: percent-decoded, as sent, and split like `a=1&a=2`, which is how the style
 * `form` writes a cookie.
 */
function cookieReadings(header = ""): Pair[][] {
  const sent = readCookies(header).map(([name, text]) => ({ name, text }));
  const decoded = sent.map(({ name, text }) => ({ name: decodeSegment(name), text: decodeSegment(text), raw: text }));
  return [
    decoded,
    sent,
    ...(/[&+]/.test(header) ? [formPairs(sent.map(({ name, text }) => `${name}=${text}`).join("&"))] : []),
  ];
}

const contentReadings = ({ contentType }: Parameter, texts: string[]): Wire[] =>
  texts.map((text) => (contentType?.includes("json") ? { json: text } : text));

function namedReadings(schemas: Schemas, parameter: Parameter, operation: ApiOperation, pairs: Pair[]): Wire[] {
  const { name, schema, style, separator, required } = parameter;
  const declared = [...operation.parameters, ...(operation.security ?? []).flat()];
  const names = declared.flatMap((other) => ("in" in other && other.in === parameter.in ? other.name : []));
  const owned = byOwner(pairs, names);
  // Unless the style is `deepObject`, `name[x]` may be a separate parameter that the contract does not list.
  const nests = style === "deepObject" || required;
  const exact = pairs.filter((pair) => pair.name === name);
  const texts = exact.map(({ text }) => text);
  if (parameter.contentType) return contentReadings(parameter, texts.slice(0, 1));

  const isOwn = (pair: Pair) => required || pair.name[name.length] !== ".";
  const readings = pairReadings(name, parameter, nests ? (owned.get(name) ?? []).filter(isOwn) : exact);
  // If a single-valued parameter is repeated, servers use one of its values, so the first value is a reading too. An
  // unescaped `+` may mean a plus sign and not a space.
  const [first] = exact;
  if (first) readings.push(first.text, ...(first.raw?.includes("+") ? [decodeSegment(first.raw)] : []));
  if (first && parameter.in === "cookie") readings.push(...listReadings(first.text.split(","), { separator: "," }));
  if (separator !== undefined || style === "deepObject" || !mayBe(schemas, schema, "object")) return readings;

  const object = explodedObject(schemas, schema, pairs, owned.get(undefined) ?? []);
  const isSent = required || object.pairs.some((pair) => pair.name === name || !names.includes(pair.name));
  return isSent ? [...readings, ...object.readings] : readings;
}

function readingsOf(schemas: Schemas, parameter: Parameter, operation: ApiOperation, { call }: CallView): Wire[] {
  const { name, in: location, contentType } = parameter;
  const query = rawQuery(call.url);
  if (location === "query") return namedReadings(schemas, parameter, operation, formPairs(query));
  if (location === "cookie")
    return cookieReadings(call.headers.cookie).flatMap((pairs) => namedReadings(schemas, parameter, operation, pairs));
  if (location === "querystring") {
    if (query === "") return [];
    return contentType?.includes("urlencoded")
      ? [readForm(schemas, { ...parameter, type: contentType, examples: [] }, formPairs(query))]
      : contentReadings(parameter, [decodeSegment(query), decodeForm(query)]);
  }
  const text = location === "path" ? own(call.params ?? {}, name) : own(call.headers, name.toLowerCase());
  if (text === undefined) return [];
  if (contentType) return contentReadings(parameter, [text, decodeSegment(text)]);
  if (location === "header") return headerReadings(parameter, text);
  const raw = call.resource.split("/").findLast((segment) => decodeSegment(segment).normalize("NFC") === text);
  const readings = pathReadings(name, parameter, text, raw);
  if (readings) return readings;
  const start = parameter.style === "label" ? "." : `;${name}=`;
  throw new InputError(`Its style is ${parameter.style}, so it must begin with "${start}".`);
}

/** The possible readings of one parameter in a call. Undefined if the call does not have the parameter. */
export function readParameter(schemas: Schemas, parameter: Parameter, operation: ApiOperation, view: CallView) {
  const readings = readingsOf(schemas, parameter, operation, view);
  const isLeftEmpty = parameter.mayBeEmpty && readings.includes("");
  return readings.length > 0 ? { wire: either(...readings), isLeftEmpty } : undefined;
}
