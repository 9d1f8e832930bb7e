// Converts one SoapUI response into a file, and a reply that refers to that file.

import { inflate } from "../calls/body.ts";
import { fromBase64, toUtf8 } from "../core/bytes.ts";
import { messageOf, orElse } from "../core/errors.ts";
import type { JsonObject } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import { decodeText } from "../core/text.ts";
import { kindOf } from "../files/kinds.ts";
import { parseMessage } from "../xml/document.ts";
import { ENVELOPE, XOP } from "../xml/namespaces.ts";
import { attribute, childElements, textOf, type XmlElement } from "../xml/tree.ts";
import { importAttachments } from "./attachments.ts";
import type { ImportedFolder } from "./draft.ts";
import { children, childText, type ReportOmission } from "./project.ts";
import { declaredAsUtf8 } from "./wsdl.ts";

/** These headers describe how SoapUI framed the body. They are dropped, because the runtime sets its own. */
const FRAMING = /^(content-length|content-encoding|transfer-encoding|connection)$/i;

type Headers = Record<string, string | string[]>;

function storedText(response: XmlElement): string {
  const [content] = children(response, "responseContent");
  const compression = content && attribute(content, "compression");
  if (!compression) return textOf(content ?? "");
  const format = compression === "deflate" ? compression : "gzip";
  return decodeText(inflate(fromBase64(textOf(content)), format, LIMITS.bodyBytes));
}

function headersOf(response: XmlElement, draft: ImportedFolder, report: ReportOmission): Headers {
  const headers = new Map<string, string | string[]>();
  for (const header of children(response, "header")) {
    const typed = childText(header, "name").trim();
    const name = /^content-type$/i.test(typed) ? "Content-Type" : typed;
    const value = draft.expand(childText(header, "value"), report);
    const earlier = name === "Content-Type" ? undefined : headers.get(name);
    if (FRAMING.test(name)) report(`The header ${name} is left out, because the runtime decides how the body is sent.`);
    else if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || /[\r\n]/.test(value))
      report(`The header "${name}" is not valid HTTP, and is left out.`);
    else headers.set(name, earlier === undefined ? value : [earlier, value].flat());
  }
  return Object.fromEntries(headers);
}

function restExtension(type: string, content: string): string {
  if (!/json/i.test(type)) return `.${/xml|html|csv/i.exec(type)?.[0].toLowerCase() ?? "txt"}`;
  try {
    JSON.parse(content);
    return ".json";
  } catch {
    // A resource's .json file must be valid JSON, but a SoapUI response need not be.
    return ".txt";
  }
}

/** With MTOM on, SoapUI sends `<a>cid:ID</a>` as a reference to that attachment. */
const withIncludes = (content: string, ids: string[]) =>
  content.replace(/>\s*cid:([^"&<\s]+)\s*</g, (whole, id: string) =>
    ids.includes(id) ? `><xop:Include xmlns:xop="${XOP}" href="cid:${id}"/><` : whole,
  );

/** `stem` is the path, without an extension, at which to save the response's content. */
export function replyOf(response: XmlElement, stem: string, draft: ImportedFolder, report: ReportOmission): JsonObject {
  let content = "";
  try {
    content = storedText(response);
  } catch (error) {
    report(`Its compressed content cannot be read, so it is empty. ${messageOf(error)}`);
  }
  // SoapUI saves the CR of a CRLF as a backslash followed by "r".
  content = declaredAsUtf8(draft.expand(content.replaceAll("\\r\n", "\r\n"), report));
  const headers = headersOf(response, draft, report);
  const givenType = String(headers["Content-Type"] ?? attribute(response, "mediaType") ?? "");
  const charset = /charset="?([\w-]+)/i.exec(givenType)?.[1] ?? attribute(response, "encoding");
  if (charset && !/^utf-?8$/i.test(charset)) report(`It is sent as UTF-8, not as ${charset}.`);
  const type = givenType.replace(/(charset="?)(?!utf-8)[\w-]+/i, "$1utf-8");
  let status = Number(attribute(response, "httpResponseStatus") || 200);
  if (!(Number.isInteger(status) && status >= 200 && status <= 599)) {
    report(`The status ${attribute(response, "httpResponseStatus")} is not from 200 to 599, so it is 200.`);
    status = 200;
  }
  const delayMs = Number(attribute(response, "responseDelay") ?? childText(response, "responseDelay"));
  const delay: JsonObject = delayMs > 0 ? { delayMs } : {};
  if (attribute(response, "outgoingWss")) report("Its outgoing WS-Security is not applied.");

  if (draft.settings.type === "REST") {
    if (children(response, "attachment").length > 0) report("The attachments of a REST response are left out.");
    headers["Content-Type"] = type || "application/xml";
    // If the content is a contract, a file of it would be mistaken for the service's contract. So it goes in `body`.
    const isContract = Boolean(kindOf(toUtf8(content)));
    const file = draft.save(stem, restExtension(headers["Content-Type"], content), toUtf8(isContract ? "" : content));
    return { ...(isContract ? { body: content } : { file }), ...(status !== 200 && { status }), headers, ...delay };
  }

  const attachments = importAttachments(response, content, draft, report);
  if (attribute(response, "mtomEnabled") === "true")
    content = withIncludes(
      content,
      attachments.map(({ id }) => id),
    );
  const envelope = orElse(() => parseMessage(content.trim()), undefined);
  const [body] = envelope ? childElements(envelope, "Body", envelope.namespace) : [];
  if (status === 200 && body && childElements(body, "Fault", body.namespace).length > 0) status = 500;
  // A `verbatim` reply gets no attachments and no WS-Addressing headers, so a response that needs them cannot be one.
  const verbatim = attachments.length === 0 && attribute(response, "useWsAddressing") !== "true";
  if (headers["Content-Type"]) headers["Content-Type"] = type;
  else if (verbatim && envelope?.namespace === ENVELOPE["1.2"])
    headers["Content-Type"] = "application/soap+xml; charset=utf-8";
  return {
    file: draft.save(stem, ".xml", toUtf8(envelope ? content.trimStart() : content)),
    ...(verbatim && { verbatim }),
    ...(status !== 200 && { status }),
    ...(Object.keys(headers).length > 0 && { headers }),
    ...(attachments.length > 0 && { attachments }),
    ...delay,
  };
}
