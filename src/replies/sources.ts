// Loads the text or bytes of a reply's body and attachments, which are given inline or as files of the service.

import { isXmlType } from "../calls/media-type.ts";
import type { Attachment } from "../calls/mtom.ts";
import { fromBase64, fromUtf8, toUtf8 } from "../core/bytes.ts";
import { didYouMean, InputError, inField } from "../core/errors.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { findFile, normalisePath } from "../files/paths.ts";
import { isClassicFile, isSettingsFile } from "../files/roles.ts";
import type { ReplySpec } from "../inputs/rule.ts";
import type { Written } from "../protocols/draft.ts";
import { contentTypeOfFile, fileContent } from "../protocols/reply-files.ts";
import type { Service } from "../protocols/service.ts";

function contentOf(service: Service, source: Pick<ReplySpec, "body" | "bodyBase64" | "file">) {
  const { body, bodyBase64, file } = source;
  if (file === undefined) return bodyBase64 === undefined ? body : fromBase64(bodyBase64);
  const bytes = service.file(file);
  if (bytes) return fileContent(file, bytes);
  if (isSettingsFile(normalisePath(file)) || isClassicFile(normalisePath(file)))
    throw new InputError(`"${file}" is the name of a settings file, which no reply may send.`, {
      field: "file",
      value: file,
    });
  if (service.keyFile && findFile(new Set([service.keyFile]), file))
    throw new InputError(`"${file}" is the signing key, which no reply may send.`, { field: "file", value: file });
  const message = `The service has no file "${file}".${didYouMean(file, service.fileNames)}`;
  throw new InputError(message, { field: "file", value: file });
}

const bytesOf = (content: string | Uint8Array = "") => (typeof content === "string" ? toUtf8(content) : content);

/** A reply's `body`, `bodyBase64` or `file`. For a template, a file of any kind is text. */
export function writtenOf(service: Service, spec: ReplySpec): Written | undefined {
  const { file, template, verbatim } = spec;
  const found = contentOf(service, spec);
  if (found === undefined) return undefined;
  if (found.length * 3 > LIMITS.bodyBytes && bytesOf(found).length > LIMITS.bodyBytes) {
    const message = `The body is larger than the limit of ${inMiB(LIMITS.bodyBytes)}.`;
    throw new InputError(message, { status: 413, field: "body" });
  }
  const content = template && file !== undefined && typeof found !== "string" ? fromUtf8(found) : found;
  const named = file === undefined ? undefined : contentTypeOfFile(file);
  // On a SOAP service, the SOAP version decides the content type of an XML file.
  const contentType = named && service.type === "SOAP" && isXmlType(named) ? undefined : named;
  return { content, contentType, origin: verbatim ? "exact" : file === undefined ? "body" : "file" };
}

export function attachmentsOf(service: Service, { attachments = [] }: ReplySpec): Attachment[] {
  return attachments.map((attachment, index) => ({
    id: attachment.id,
    contentType: attachment.contentType ?? contentTypeOfFile(attachment.file ?? ""),
    body: bytesOf(inField(`attachments[${index}]`, () => contentOf(service, attachment))),
  }));
}
