import { rawQuery } from "../calls/view.ts";
import { toUtf8 } from "../core/bytes.ts";
import { jsonPieces } from "../core/json-pieces.ts";
import { base64Slices, slicesOf, utf8Slices } from "../core/slices.ts";
import { VERSION } from "../core/version.ts";
import type { CallPage } from "../inputs/api.ts";
import { escapedSlices, escapeText, tag, tagPieces, XML_DECLARATION } from "../xml/write.ts";
import type { ListedCall } from "./describe.ts";

export type PageEnd = Omit<CallPage, "calls">;

/** An export format. It writes the journal piece by piece, so that the whole export is never in memory. */
export interface ExportFormat {
  contentType: string;
  start: string;
  separator: string;
  call(call: ListedCall): Iterable<string>;
  end(page: PageEnd): string;
}

type Message = Pick<ListedCall, "headers" | "body" | "bodyEncoding">;

/** Whether the text has characters that XML cannot represent, such as most control characters. */
function isLossyInXml(text: Message["body"]): boolean {
  for (const slice of slicesOf(text)) if (escapeText(slice).includes("\uFFFD")) return true;
  return false;
}

function* xmlMessage({ headers, body, bodyEncoding }: Message): Generator<string> {
  const isLossy = bodyEncoding === "utf8" && isLossyInXml(body);
  yield tag(
    "headers",
    {},
    Object.entries(headers).map(([name, value]) => tag("header", { name }, value)),
  ).xml;
  const content = isLossy ? base64Slices(utf8Slices(slicesOf(body))) : escapedSlices(slicesOf(body));
  yield* tagPieces("body", { encoding: isLossy ? "base64" : bodyEncoding }, content);
}

function* xmlReply(reply: NonNullable<ListedCall["reply"]>): Generator<string> {
  yield* xmlMessage(reply);
  for (const problem of reply.problems ?? []) yield tag("problem", {}, problem).xml;
}

function xmlCall(call: ListedCall): Iterable<string> {
  const { id, at, service, operation, method, url, reply, hint, problems } = call;
  function* content() {
    yield* xmlMessage(call);
    if (hint) yield tag("hint", {}, hint).xml;
    for (const problem of problems) yield tag("problem", {}, problem).xml;
    if (!reply) return;
    const attributes = { status: String(reply.status), source: reply.source, rule: reply.rule?.id };
    yield* tagPieces("reply", attributes, xmlReply(reply));
    for (const webhook of call.webhooks ?? []) {
      const { url, method, state, status, error } = webhook;
      yield* tagPieces("webhook", { url, method, state, status: status?.toString(), error }, xmlMessage(webhook));
    }
  }
  return tagPieces("call", { id, at, service, operation: operation ?? undefined, method, url }, content());
}

const pairs = (entries: Iterable<[string, string]>) => [...entries].map(([name, value]) => ({ name, value }));

function harMessage({ headers, body, bodyEncoding }: Message) {
  const isBinary = bodyEncoding === "base64";
  let length = 0;
  for (const slice of slicesOf(body)) length += isBinary ? slice.replace(/=+$/, "").length : toUtf8(slice).length;
  const size = isBinary ? Math.floor((length * 3) / 4) : length;
  return {
    common: {
      httpVersion: "HTTP/1.1",
      cookies: [],
      headers: pairs(Object.entries(headers)),
      headersSize: -1,
      bodySize: size,
    },
    content: { size, mimeType: headers["content-type"] ?? "", text: body, encoding: isBinary ? "base64" : undefined },
  };
}

function harEntry(call: ListedCall): Iterable<string> {
  const { reply, method, url } = call;
  const request = harMessage(call);
  const response = harMessage(reply ?? { headers: {}, body: "", bodyEncoding: "utf8" });
  const { size, ...postData } = request.content;
  const wait = reply?.delayMs ?? 0;
  return jsonPieces({
    startedDateTime: call.at,
    time: wait,
    request: {
      method,
      url,
      ...request.common,
      queryString: pairs(new URLSearchParams(rawQuery(url))),
      postData: size ? postData : undefined,
    },
    response: {
      status: reply?.status ?? 0,
      statusText: "",
      ...response.common,
      content: response.content,
      redirectURL: reply?.headers.location ?? "",
    },
    cache: {},
    timings: { send: 0, wait, receive: 0 },
    _id: call.id,
    _service: call.service,
    _operation: call.operation,
    _webhooks: call.webhooks,
  });
}

export const FORMATS: Record<"json" | "xml" | "har", ExportFormat> = {
  json: {
    contentType: "application/json",
    start: '{"calls":[',
    separator: ",",
    call: jsonPieces,
    end: (page) => `],${JSON.stringify(page).slice(1)}`,
  },
  xml: {
    contentType: "application/xml; charset=utf-8",
    start: `${XML_DECLARATION}<calls>`,
    separator: "",
    call: xmlCall,
    end: ({ next, dropped, unchecked = [], warnings = [] }) =>
      `${[
        ...(next ? [tag("next", {}, next)] : []),
        tag("dropped", {}, String(dropped)),
        ...unchecked.map(({ id, reason }) => tag("unchecked", { id }, reason)),
        ...warnings.map((warning) => tag("warning", {}, warning)),
      ]
        .map(({ xml }) => xml)
        .join("")}</calls>`,
  },
  har: {
    contentType: "application/json",
    start: `{"log":{"version":"1.2","creator":${JSON.stringify({ name: "edgemock", version: VERSION })},"entries":[`,
    separator: ",",
    call: harEntry,
    end: ({ next, dropped, unchecked, warnings }) =>
      `],${JSON.stringify({ _next: next, _dropped: dropped, _unchecked: unchecked, _warnings: warnings }).slice(1)}}`,
  },
};
