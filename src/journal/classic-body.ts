import type { Call } from "../calls/call.ts";
import { withView } from "../calls/view.ts";
import { fromUtf8 } from "../core/bytes.ts";
import { orElse } from "../core/errors.ts";
import { characterSlices } from "../core/text.ts";
import { escapedSlices } from "../xml/write.ts";

/** Removes the declaration from well-formed XML. With `trims`, it also removes the leading white space. */
function* withoutDeclaration(slices: Iterable<string>, trims: boolean): Generator<string> {
  let head: string | undefined = "";
  let isAtStart = trims;
  for (const slice of slices) {
    let text = slice;
    if (head !== undefined) {
      head += slice;
      if (!slice.includes(">")) continue;
      text = head.replace(/^\s*<\?xml\s[^>]*\?>/, "");
      head = undefined;
    }
    if (isAtStart) text = text.trimStart();
    isAtStart &&= text === "";
    yield text;
  }
}

function* withoutTrailingSpace(slices: Iterable<string>): Generator<string> {
  let spaces: string[] = [];
  for (const slice of slices) {
    const text = slice.trimEnd();
    if (text) {
      yield* spaces;
      yield text;
      spaces = [];
    }
    spaces.push(slice.slice(text.length));
  }
}

function* lenientSlices(bytes: Uint8Array): Generator<string> {
  for (const slice of characterSlices(bytes)) yield fromUtf8(slice);
}

/** What a listing omits from an XML body. "space" is the white space at the start and the end of the document. */
export type Omitted = "nothing" | "declaration" | "declaration and space";

/**
 * Yields a call's body in pieces, as the classic API's listings show it. Well-formed XML is embedded as it is, and any
 * other body as escaped text.
 */
export function classicBody(call: Call, omitted: Omitted): Iterable<string> {
  return withView(call, (view) => {
    const first = orElse(() => view.firstCharacter, undefined);
    if (first === undefined) return escapedSlices(lenientSlices(call.body));
    const slices = view.textSlices();
    if (first !== "<" || !orElse(() => view.document, undefined)) return escapedSlices(slices);
    if (omitted === "nothing") return slices;
    if (omitted === "declaration") return withoutDeclaration(slices, false);
    return withoutTrailingSpace(withoutDeclaration(slices, true));
  });
}
