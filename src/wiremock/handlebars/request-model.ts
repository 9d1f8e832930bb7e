import { readCookies } from "../../calls/cookies.ts";
import type { CallView } from "../../calls/view.ts";
import { toBase64 } from "../../core/bytes.ts";
import { groupBy } from "../../core/group-by.ts";
import { decodeText } from "../../core/text.ts";
import { addressOf, pathOf, urlOf } from "../matchers/request-values.ts";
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

function bodyOf(headers: Record<string, string>, body: Uint8Array, charset?: string) {
  const named = byName(sorted(Object.entries(headers)));
  caseless.add(named);
  let text: string | undefined;
  return {
    headers: named,
    get body() {
      text ??= decodeText(body, charset);
      return text;
    },
    get bodyAsBase64() {
      return toBase64(body);
    },
  };
}

/** What a template knows as `request`. The body is read only if the template asks for it. */
export function requestModel(view: CallView, pathTemplate?: string, baseUrl?: string): object {
  const { call, mediaType } = view;
  const address = new URL(call.url, "http://localhost");
  const { scheme, host, port } = addressOf({ ...call, url: address.href });
  const segments = segmentsOf(pathOf(call), pathTemplate);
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
      const parts = view.parts.map(({ name, headers, body, mediaType }, index) => [
        name ?? `part-${index}`,
        Object.assign(bodyOf(headers, body, mediaType.parameters.charset), { name }),
      ]);
      return Object.fromEntries(parts);
    },
  };
  const content = bodyOf(call.headers, call.body, mediaType.parameters.charset);
  return Object.defineProperties(content, Object.getOwnPropertyDescriptors(rest));
}
