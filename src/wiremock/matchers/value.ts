import type { CallView } from "../../calls/view.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { unlessMalformed } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { decodeText } from "../../core/text.ts";
import { XmlDocument } from "../../xml/document.ts";
import type { XmlElement } from "../../xml/tree.ts";
import { readJson } from "../handlebars/values.ts";
import { asStrictJson } from "../lenient-json.ts";

/** A longer text must be strict JSON, because reading it leniently takes many times its memory. */
export const LONGEST_LENIENT = 16 * 1024;

/** A text that matchers test. Each reading of it is undefined where it is malformed, and throws where it is past a limit. */
export class Value {
  #json?: { value: Json | undefined };

  constructor(
    readonly text: string,
    readonly bytes?: Uint8Array,
    /** Where the text is a call's body, the view that holds its document. */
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

/** A test of a value, which is undefined where the call lacks it. */
export type ValueTest = (value: Value | undefined) => boolean;

const bodies = new WeakMap<CallView, Value>();

/** A call's whole body, read once for all stubs. An empty one is absent. */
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
