import type { CallView } from "../../calls/view.ts";
import { InputError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { Mismatch } from "../../inputs/api.ts";

/** Only the signature: any other version of this file replaces this one. */
export function compileRequestPattern(_pattern: Json): (view: CallView) => Mismatch[] {
  throw new InputError("Request patterns are not supported yet.");
}
