// The parts of a call, as WireMock's matchers see them.
import type { Call } from "../../calls/call.ts";
import { type CallView, rawQuery } from "../../calls/view.ts";
import { own } from "../../core/json.ts";

export const requestPath = ({ resource }: Call): string => resource || "/";

/** The path below the endpoint, and the query. */
export function urlOf(call: Call): string {
  const query = rawQuery(call.url);
  return requestPath(call) + (query && `?${query}`);
}

/** In a query, `+` is decoded as a space. WireMock keeps the `+` of a date's offset, so this finds such dates. */
const DATE_WITH_OFFSET = /^(\d{4}-\d\d-\d\dT[\d:.]+) (\d\d:\d\d)$/;

export const queryValues = (view: CallView, name: string): string[] =>
  view.query.getAll(name).map((value) => value.replace(DATE_WITH_OFFSET, "$1+$2"));

export const formValues = (view: CallView, name: string): string[] =>
  view.mediaType.type === "application/x-www-form-urlencoded" ? view.form.getAll(name) : [];

export const headerValues = (headers: Record<string, string>, name: string): string[] =>
  [own(headers, name.toLowerCase()) ?? []].flat();

export function addressOf({ url, headers }: Call) {
  const { protocol, hostname, port } = new URL(url);
  const scheme = protocol.slice(0, -1);
  return {
    scheme,
    host: hostname,
    port: Number(port || (scheme === "https" ? 443 : 80)),
    clientIp: headers["cf-connecting-ip"],
  };
}
