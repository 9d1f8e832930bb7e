// One stored response becomes a file, and a reply that names it.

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

/** These describe bytes that SoapUI sent, and the runtime writes its own. */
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
    if (FRAMING.test(name)) report(`The header ${name} is left to the runtime.`);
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
    // A resource's .json file must be well-formed, and a mock's response need not be.
    return ".txt";
  }
}

/** With MTOM on, SoapUI sends `<a>cid:ID</a>` as a reference to that attachment. */
const withIncludes = (content: string, ids: string[]) =>
  content.replace(/>\s*cid:([^"&<\s]+)\s*</g, (whole, id: string) =>
    ids.includes(id) ? `><xop:Include xmlns:xop="${XOP}" href="cid:${id}"/><` : whole,
  );

/** `stem` is the path of its file, without an extension. */
export function replyOf(response: XmlElement, stem: string, draft: ImportedFolder, report: ReportOmission): JsonObject {
  let content = "";
  try {
    content = storedText(response);
  } catch (error) {
    report(`Its compressed content cannot be read, so it is empty. ${messageOf(error)}`);
  }
  // SoapUI saves the CR of a line end as the two characters \r.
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
    // A file that is a contract would be taken for the service's own.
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
  // Attachments and WS-Addressing are among the additions that `verbatim` would leave out.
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
