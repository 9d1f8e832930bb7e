import { unzipSync } from "fflate";
import { fromBase64 } from "../core/bytes.ts";
import { messageOf } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { isUtf8 } from "../core/text.ts";
import type { XmlElement } from "../xml/tree.ts";
import type { ImportedFolder } from "./draft.ts";
import { safeName } from "./names.ts";
import { children, childText, type ReportOmission } from "./project.ts";

/**
 * Reads an attachment. SoapUI stores a cached attachment in the project, as a zip of one file. Any other attachment is
 * a link to a file, which must be inside the project's folder.
 */
function bytesOf(attachment: XmlElement, draft: ImportedFolder, report: ReportOmission): Uint8Array {
  const data = childText(attachment, "data").trim();
  const link = childText(attachment, "url");
  const bytes = data
    ? Object.values(unzipSync(fromBase64(data), { filter: (file) => file.originalSize <= LIMITS.bodyBytes }))[0]
    : draft.project
        .linkedFiles(draft.expand(link.replace(/^\$\{projectDir\}/, ""), report))
        .find((file) => file.isInside)?.bytes;
  if (!bytes) throw new Error(data ? "it is larger than a reply may be" : `${link} is not in the project's folder`);
  return bytes;
}

/** Saves a response's attachments as files. Each attachment gets the id that `content` uses in its `cid:` reference. */
export function importAttachments(
  response: XmlElement,
  content: string,
  draft: ImportedFolder,
  report: ReportOmission,
) {
  return children(response, "attachment").flatMap((attachment) => {
    const name = childText(attachment, "name").replace(/.*[\\/]/, "");
    let bytes: Uint8Array;
    try {
      bytes = bytesOf(attachment, draft, report);
    } catch (error) {
      report(`The attachment "${name}" is left out: ${messageOf(error)}.`);
      return [];
    }
    const safe = safeName(name, "attachment");
    const ids = [childText(attachment, "contentId").replace(/^<|>$/g, ""), childText(attachment, "part")].filter(
      Boolean,
    );
    const cited = new Set([...content.matchAll(/cid:([^"'<\s]+)/g)].map(([, id]) => id));
    const [, stem = safe, extension = ""] = /^(.+)(\.\w+)$/.exec(safe) ?? [];
    // A file with a text extension is sent as UTF-8 without a byte-order mark. If that could change the bytes, the file
    // is given the extension `.bin`.
    const isKept = (isUtf8(bytes) && bytes[0] !== 0xef) || /^\.(pdf|png|jpe?g|gif|zip)$/i.test(extension);
    return {
      id: ids.find((id) => cited.has(id)) ?? (childText(attachment, "contentId") ? ids[0] : undefined) ?? safe,
      contentType: childText(attachment, "contentType") || "application/octet-stream",
      file: draft.save(`attachments/${stem}`, isKept ? extension : `${extension}.bin`, bytes),
    };
  });
}
