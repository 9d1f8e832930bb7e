import { InputError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";

export function compileJayway(path: string): (json: Json) => Json | undefined {
  throw new InputError(`The JSONPath "${path}" is not supported.`);
}
