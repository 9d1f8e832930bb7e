import type { Attachment, Packaging } from "../../calls/mtom.ts";
import type { BoundMessage } from "../../contracts/wsdl/bindings.ts";
import type { WriteOptions } from "../../contracts/xsd/writer.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { didYouMean, InputError } from "../../core/errors.ts";
import { decodeSegment } from "../../core/text.ts";
import { escapeAttribute, tag } from "../../xml/write.ts";
import type { Draft } from "../draft.ts";

export type Reference = Parameters<NonNullable<WriteOptions["onReference"]>>[0];

function sampleAttachment(id: string, type = "*"): Attachment {
  const contentType = type.includes("*") ? "application/octet-stream" : type;
  return { id, contentType, body: toUtf8(contentType.endsWith("xml") ? tag("sample").xml : "sample") };
}

const isNamedIn = (xml: string, { id }: Attachment) =>
  [escapeAttribute(id), encodeURIComponent(id)].some((spelling) => xml.includes(`cid:${spelling}`));

/**
 * Gives each part of a MIME binding an attachment, with a sample for any part that has none. WS-I requires the id of
 * such an attachment to start with the part's name and "=".
 */
function withMimeParts(given: Attachment[], parts: BoundMessage["attachments"], xml: string): Attachment[] {
  const isOf = (name: string) => (attachment: Attachment) => attachment.id.split("=")[0] === name;
  const spare = given.filter((each) => !parts.some(({ name }) => isOf(name)(each)) && !isNamedIn(xml, each));
  const taken = new Set<Attachment>();
  const filled = parts.map(({ name, contentType }) => {
    const attachment = given.find(isOf(name)) ?? spare.shift();
    if (!attachment) return sampleAttachment(`${name}=1@edgemock`, contentType);
    taken.add(attachment);
    const { id } = attachment;
    if (id.startsWith(`${name}=`) || isNamedIn(xml, attachment)) return attachment;
    return { ...attachment, id: `${name}=${id.includes("@") ? id : `${id}@edgemock`}` };
  });
  return [...filled, ...given.filter((each) => !taken.has(each))];
}

/** What a WSDL binding requires of a reply's packaging. */
export interface BindingPackaging {
  mimeParts: BoundMessage["attachments"];
  wantsMtom: boolean;
}

/** The attachments that go with an envelope, and how they are packed. */
export function attachmentsFor(
  draft: Draft,
  xml: string,
  references: Reference[],
  { mimeParts, wantsMtom }: BindingPackaging,
): Pick<Draft, "attachments" | "packaging"> {
  const isNew = ({ id }: Attachment) => !draft.attachments.some((other) => other.id === id);
  const fillsPart = ({ id }: Attachment) => mimeParts.some(({ name }) => id.startsWith(`${name}=`));
  const kept = draft.replaces?.attachments.filter((each) => isNew(each) && (isNamedIn(xml, each) || fillsPart(each)));
  const given = [...draft.attachments, ...(kept ?? [])];
  for (const { id, field, isSampled } of references) {
    if (given.some((each) => each.id === id || each.id === decodeSegment(id))) continue;
    if (isSampled) given.push(sampleAttachment(id));
    else if (!draft.isPartial) {
      const hint = didYouMean(
        id,
        given.map((each) => each.id),
      );
      const message = `No attachment has the id "${id}".${hint || ` Add attachments: [{id: "${id}", body: ...}].`}`;
      throw new InputError(message, { field, value: `cid:${id}` });
    }
  }

  const attachments = mimeParts.length > 0 ? withMimeParts(given, mimeParts, xml) : given;
  if (wantsMtom || draft.packaging === "mtom") return { attachments, packaging: "mtom" };
  if (attachments.length === 0) return { attachments, packaging: draft.packaging };
  const includes = /[<:]Include\s[^<>]*cid:/.test(xml);
  const isSwa = mimeParts.length > 0 || attachments.some((each) => isNamedIn(xml, each));
  const packaging: Packaging = includes ? "mtom" : isSwa ? "swa" : (draft.packaging ?? "mtom");
  return { attachments, packaging };
}
