import type { CallView } from "../../calls/view.ts";
import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";

type Extra = { parameters?: JsonObject; pathTemplate?: string; baseUrl?: string; isWebhook?: boolean };

export function compileHandlebars(source: string): (view: CallView, extra?: Extra) => string {
  throw new InputError(`The template "${source}" is not supported.`);
}
