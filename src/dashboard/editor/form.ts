import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Json, JsonObject } from "../../core/json.ts";
import type { OperationDetails } from "../../inputs/outline.ts";
import type { Mistake, RuleDraft } from "./draft.ts";
import { Shape } from "./shape.ts";

/** What every part of the editor works on. */
interface Form {
  draft: RuleDraft;
  operation: OperationDetails;
  mistake?: Mistake;
}

export const FormContext = createContext<Form | undefined>(undefined);
export const useForm = (): Form => useContext(FormContext) as Form;

/** The shape of one of an operation's schemas. If the schema is empty, the shape is inferred from `sample`. */
export function shapeOf({ definitions }: OperationDetails, schema: JsonObject = {}, sample: Json = null): Shape {
  return Object.keys(schema).length > 0 ? new Shape([schema], definitions) : Shape.ofSample(sample);
}
