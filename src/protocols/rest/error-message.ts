import type { JsonSchema } from "../../contracts/openapi/json-schema.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { believableText } from "../../contracts/samples/believable.ts";
import type { Json } from "../../core/json.ts";
import { withValueAt } from "../../core/json-places.ts";
import { fieldsOf } from "./fields.ts";

/** Patterns for the name of an error's message field, the likeliest first. */
const MESSAGES = [
  /^(error_)?(detail|message|msg)$/,
  /(^|_)(message|description|details|text)$/,
  /^(error|reason|title|)$/,
];

/** Fills in the sample of an error. It sets the message field and the status field, if the error has such fields. */
export function withErrorMessage(
  schemas: Schemas,
  schema: JsonSchema,
  sample: Json,
  status: number,
  message: string,
): Json {
  if (Array.isArray(sample)) {
    const { items = {} } = schemas.widest(schema);
    return sample.slice(0, 1).map((first) => withErrorMessage(schemas, items, first, status, message));
  }
  const fields = fieldsOf(schemas, schema, sample, 2).filter(
    (field) => field.sample !== undefined || field.place.length < 2,
  );
  let error: Json = sample;
  for (const { place, words, schema: field, sample: shown } of fields) {
    if (typeof shown === "number" && /^(http_)?status(_code)?$/.test(words) && schemas.accepts(field, status, "reply"))
      error = withValueAt(error, place, status);
  }
  for (const names of MESSAGES) {
    for (const field of fields.filter(({ words, type }) => type === "string" && names.test(words))) {
      // A 404 keeps a message that the contract itself gives, because a client may look for those words.
      const isShown = typeof field.sample === "string" && !field.sample.startsWith(believableText(""));
      if (status === 404 && isShown) return error;
      const text = message.slice(0, schemas.widest(field.schema).maxLength).toWellFormed();
      if (schemas.accepts(field.schema, text, "reply")) return withValueAt(error, field.place, text);
    }
  }
  const list = fields.find(
    ({ words, sample: shown }) => Array.isArray(shown) && /errors?|messages|details/.test(words),
  );
  return list
    ? withValueAt(error, list.place, withErrorMessage(schemas, list.schema, list.sample ?? [], status, message))
    : error;
}
