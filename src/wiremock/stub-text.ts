// The parts of a response or a webhook that may be templates.
import type { Call } from "../calls/call.ts";
import type { HeaderList } from "../calls/reply.ts";
import type { CallView } from "../calls/view.ts";
import { fromBase64, NO_BYTES, toUtf8 } from "../core/bytes.ts";
import { InputError, inField } from "../core/errors.ts";
import { writeExactJson } from "../core/exact-json.ts";
import { type Json, withDigits } from "../core/json.ts";
import { headerList } from "../replies/message-text.ts";
import { compileHandlebars } from "./handlebars/template.ts";
import type { StubHeaders } from "./stub-schema.ts";

type Extra = Parameters<ReturnType<typeof compileHandlebars>>[1];
export type Render<T> = (view: CallView) => T;

/** The URL that the caller uses as WireMock's root: the call's URL without its query and its resource path. */
function baseUrlOf({ url, resource }: Call): string {
  const [address = ""] = url.split("?", 1);
  return address.endsWith(resource) ? address.slice(0, address.length - resource.length) : new URL(url).origin;
}

/** Compiles texts as templates, which can read `extra`. If `extra` is undefined, templating is off. */
export class StubText {
  constructor(readonly extra: Extra) {}

  isTemplate(source: string): boolean {
    return this.extra !== undefined && source.includes("{{");
  }

  text(field: string, source: string): Render<string> {
    if (!this.isTemplate(source)) return () => source;
    const template = inField(field, () => compileHandlebars(source));
    const extra = withDigits(this.extra);
    return (view) => inField(field, () => template(view, { ...extra, baseUrl: baseUrlOf(view.call) }));
  }

  headers(field: string, given: StubHeaders = {}): Render<HeaderList> {
    const compiled = Object.entries(given).map(
      ([name, values]) => [name, [values].flat().map((value) => this.text(`${field}.${name}`, value))] as const,
    );
    return (view) => compiled.flatMap(([name, values]) => headerList({ [name]: values.map((value) => value(view)) }));
  }

  /**
   * Compiles `body`, `base64Body` or `jsonBody`, whichever is given first in that order. Text is sent as UTF-8,
   * whatever the headers say.
   */
  content(given: { body?: string; base64Body?: string; jsonBody?: Json }): Render<Uint8Array> {
    const { body, base64Body, jsonBody } = given;
    if (body === undefined && base64Body !== undefined) {
      if (base64Body.replace(/=+$/, "").length % 4 === 1) throw new InputError("Not base64.", { field: "base64Body" });
      const bytes = fromBase64(base64Body.replace(/=+$/, ""));
      return () => bytes;
    }
    if (body === undefined && jsonBody === undefined) return () => NO_BYTES;
    const source = body ?? writeExactJson(jsonBody);
    const text = this.text(body === undefined ? "jsonBody" : "body", source);
    return (view) => toUtf8(text(view));
  }
}
