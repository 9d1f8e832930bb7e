import { writeParts } from "../../../calls/multipart.ts";
import type { BodyMedia } from "../../../contracts/openapi/read-request.ts";
import type { Schemas } from "../../../contracts/openapi/schemas.ts";
import { fromUtf8, toUtf8 } from "../../../core/bytes.ts";
import { hasMembers, isObject, type Json, own } from "../../../core/json.ts";
import { shapesOf } from "./shapes.ts";
import { contentText, writePairs } from "./write-styles.ts";

export const BOUNDARY = "edgemock-sample";

function part(name: string, text: string, contentType?: string, isFile = false) {
  const disposition = `form-data; name=${JSON.stringify(name)}${isFile ? '; filename="sample.bin"' : ""}`;
  const headers = { "Content-Disposition": disposition, ...(contentType && { "Content-Type": contentType }) };
  return { headers, body: toUtf8(text) };
}

/** Writes a part for each field. An array gets a part for each item, unless the field's style joins the items. */
export function writeMultipart(schemas: Schemas, { schema = {}, encoding = {} }: BodyMedia, value: Json): string {
  const { properties = {} } = isObject(value) ? schemas.widest(schema) : { properties: { value: schema } };
  const parts = Object.entries(isObject(value) ? value : { value }).flatMap(([name, each]) => {
    const field = own(encoding, name) ?? {};
    const isFile = shapesOf(schemas, own(properties, name) ?? {}).some(
      (shape) => schemas.widest(shape.items ?? shape).format === "binary",
    );
    if (field.style && !isFile) return writePairs(name, field, each, String).map(([key, text]) => part(key, text));
    const listed = field.contentType
      ?.split(",")
      .find((type) => !type.includes("*"))
      ?.trim();
    const items = Array.isArray(each) && each.length > 0 ? each : [each];
    return items.map((item) => {
      if (typeof item === "string" && isFile) return part(name, item, listed ?? "application/octet-stream", true);
      const contentType = listed ?? (item === null || hasMembers(item) ? "application/json" : undefined);
      return part(name, contentText({ contentType }, item), contentType);
    });
  });
  return fromUtf8(writeParts(parts, BOUNDARY));
}
