import { readCookies } from "../../calls/cookies.ts";
import type { CallView } from "../../calls/view.ts";
import { fromUtf8, toBase64 } from "../../core/bytes.ts";
import { groupBy } from "../../core/group-by.ts";
import { decodeText } from "../../core/text.ts";
import { addressOf, requestPath, urlOf } from "../matchers/request-values.ts";
import { caseless, listOrSingle, Printed } from "./values.ts";

export const byName = (pairs: Iterable<[string, string]>): Record<string, unknown> =>
  Object.fromEntries(
    [...groupBy(pairs, ([name]) => name)].map(([name, group]) => [name, listOrSingle(group.map(([, value]) => value))]),
  );

const sorted = (pairs: Iterable<[string, string]>) => [...pairs].sort(([a], [b]) => Number(a > b) - Number(a < b));

function segmentsOf(path: string, template = ""): Printed {
  const segments = path === "/" ? [] : path.split("/").slice(1);
  const named = template
    .split("/")
    .slice(1)
    .flatMap((part, index) => (/^\{.+\}$/.test(part) ? [[part.slice(1, -1), segments[index]]] : []));
  return new Printed(path, Object.fromEntries(named), segments);
}

/** WireMock treats a body as binary unless its media type contains one of these words in lower case. */
const TEXT_TYPE = /^[^;]*(text|json|xml|html|yaml|csv|x-www-form-urlencoded)/;

function bodyOf(headers: Record<string, string>, body: Uint8Array, decode: (body: Uint8Array) => string) {
  const named = byName(sorted(Object.entries(headers)));
  caseless.add(named);
  let text: string | undefined;
  return {
    headers: named,
    binary: !TEXT_TYPE.test(headers["content-type"] ?? ""),
    get body() {
      text ??= decode(body);
      return text;
    },
    get bodyAsBase64() {
      return toBase64(body);
    },
  };
}

/** Builds the object that a template sees as `request`. The body is decoded only if the template reads it. */
export function requestModel(view: CallView, pathTemplate?: string, baseUrl?: string): object {
  const { call, mediaType } = view;
  const address = new URL(call.url, "http://localhost");
  const { scheme, host, port } = addressOf({ ...call, url: address.href });
  const segments = segmentsOf(requestPath(call), pathTemplate);
  const line = {
    method: new Printed(call.method, { name: call.method, value: call.method }),
    scheme,
    host,
    port,
    baseUrl: baseUrl ?? address.origin + address.pathname.slice(0, address.pathname.length - call.resource.length),
    url: urlOf(call),
    path: segments,
    pathSegments: segments,
    query: byName(view.query),
  };
  const rest = {
    ...line,
    id: crypto.randomUUID(),
    requestLine: line,
    cookies: byName(readCookies(call.headers.cookie)),
    multipart: mediaType.type.startsWith("multipart/"),
    get parts() {
      const parts = view.parts.map(({ name, headers, body }, index) => [
        name ?? `part-${index}`,
        // WireMock reads every part as UTF-8, whatever its type or charset.
        Object.assign(bodyOf(headers, body, fromUtf8), { name }),
      ]);
      return Object.fromEntries(parts);
    },
  };
  const content = bodyOf(call.headers, call.body, (body) => decodeText(body, mediaType.parameters.charset));
  return Object.defineProperties(content, Object.getOwnPropertyDescriptors(rest));
}
