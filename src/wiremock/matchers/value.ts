import type { CallView } from "../../calls/view.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { unlessMalformed } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { decodeText } from "../../core/text.ts";
import { XmlDocument } from "../../xml/document.ts";
import type { XmlElement } from "../../xml/tree.ts";
import { readJson } from "../handlebars/values.ts";
import { asStrictJson } from "../lenient-json.ts";

/** Longer text must be strict JSON, because lenient parsing needs many times the text's size in memory. */
export const LONGEST_LENIENT = 16 * 1024;

/**
 * A text that matchers test, which can also be read as JSON or XML. Those readers return undefined if the text is
 * malformed, and throw if it exceeds a limit.
 */
export class Value {
  #json?: { value: Json | undefined };

  constructor(
    readonly text: string,
    readonly bytes?: Uint8Array,
    /** Given if the text is a call's body, so that the view's parsed XML is reused. */
    private readonly view?: CallView,
  ) {}

  get json(): Json | undefined {
    const read = (text: string) => unlessMalformed(() => readJson(text), undefined);
    if (!this.#json) {
      const strict = read(this.text);
      const mayBeLenient = strict === undefined && this.text.length <= LONGEST_LENIENT;
      this.#json = { value: mayBeLenient ? read(asStrictJson(this.text)) : strict };
    }
    return this.#json.value;
  }

  withDocument<T>(use: (document: XmlDocument) => T): T | undefined {
    const { view, text } = this;
    const document = unlessMalformed(() => view?.document ?? XmlDocument.parse(toUtf8(text), "utf-8"), undefined);
    try {
      return document && use(document);
    } finally {
      if (!view) document?.dispose();
    }
  }

  get tree(): XmlElement | undefined {
    return this.withDocument((document) => this.view?.tree ?? document.root.toTree());
  }
}

/** Tests a value. The value is undefined if the call does not have it. */
export type ValueTest = (value: Value | undefined) => boolean;

const bodies = new WeakMap<CallView, Value>();

/** A call's whole body, which is decoded once and shared by all stubs. An empty body counts as absent. */
export function bodyOf(view: CallView): Value | undefined {
  const { call, mediaType } = view;
  let body = bodies.get(view);
  if (!body) {
    const isWhole = unlessMalformed(() => view.content.body === call.body, false);
    const text = isWhole ? view.text : decodeText(call.body, mediaType.parameters.charset);
    body = new Value(text, call.body, isWhole ? view : undefined);
    bodies.set(view, body);
  }
  return call.body.length > 0 ? body : undefined;
}
