import { rawQuery } from "../calls/view.ts";
import { toBase64, toUtf8 } from "../core/bytes.ts";
import { VERSION } from "../core/version.ts";
import type { RecordedCall } from "../schemas/api.ts";
import { escapeText, tag, XML_DECLARATION } from "../xml/write.ts";

export interface PageEnd {
  next: string | null;
  dropped: number;
}

/** A way to write a journal piece by piece, so that no export is ever whole in memory. */
export interface Format {
  contentType: string;
  start: string;
  separator: string;
  call(call: RecordedCall): string;
  end(page: PageEnd): string;
}

type Message = Pick<RecordedCall, "headers" | "body" | "bodyEncoding">;

function xmlMessage({ headers, body, bodyEncoding }: Message) {
  // XML cannot hold every character that text can.
  const isLossy = bodyEncoding === "utf8" && escapeText(body).includes("\uFFFD");
  return [
    tag(
      "headers",
      {},
      Object.entries(headers).map(([name, value]) => tag("header", { name }, value)),
    ),
    tag("body", { encoding: isLossy ? "base64" : bodyEncoding }, isLossy ? toBase64(toUtf8(body)) : body),
  ];
}

function xmlCall(call: RecordedCall): string {
  const { id, at, service, operation, method, url, reply, hint, problems } = call;
  return tag(
    "call",
    { id, at, service, operation: operation ?? undefined, method, url },
    xmlMessage(call),
    hint ? tag("hint", {}, hint) : [],
    problems.map((problem) => tag("problem", {}, problem)),
    reply
      ? tag("reply", { status: String(reply.status), source: reply.source, rule: reply.rule?.id }, xmlMessage(reply))
      : [],
  ).xml;
}

const pairs = (entries: Iterable<[string, string]>) => [...entries].map(([name, value]) => ({ name, value }));

function harMessage({ headers, body, bodyEncoding }: Message) {
  const isBinary = bodyEncoding === "base64";
  const size = isBinary ? Math.floor((body.replace(/=+$/, "").length * 3) / 4) : toUtf8(body).length;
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

function harEntry(call: RecordedCall): string {
  const { reply, method, url } = call;
  const request = harMessage(call);
  const response = harMessage(reply ?? { headers: {}, body: "", bodyEncoding: "utf8" });
  const { size, ...postData } = request.content;
  const wait = reply?.delayMs ?? 0;
  return JSON.stringify({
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
  });
}

export const FORMATS: Record<"json" | "xml" | "har", Format> = {
  json: {
    contentType: "application/json",
    start: '{"calls":[',
    separator: ",",
    call: (call) => JSON.stringify(call),
    end: (page) => `],${JSON.stringify(page).slice(1)}`,
  },
  xml: {
    contentType: "application/xml; charset=utf-8",
    start: `${XML_DECLARATION}<calls>`,
    separator: "",
    call: xmlCall,
    end: ({ next, dropped }) =>
      `${next ? tag("next", {}, next).xml : ""}${tag("dropped", {}, String(dropped)).xml}</calls>`,
  },
  har: {
    contentType: "application/json",
    start: `{"log":{"version":"1.2","creator":${JSON.stringify({ name: "edgemock", version: VERSION })},"entries":[`,
    separator: ",",
    call: harEntry,
    end: ({ next, dropped }) => `],${JSON.stringify({ _next: next, _dropped: dropped }).slice(1)}}`,
  },
};
