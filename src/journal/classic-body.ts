import type { Call } from "../calls/call.ts";
import { withView } from "../calls/view.ts";
import { fromUtf8 } from "../core/bytes.ts";
import { orElse } from "../core/errors.ts";
import { characterSlices } from "../core/text.ts";
import { escapedSlices } from "../xml/write.ts";

/** Well-formed XML without its declaration. `trims` also leaves out the white space that it then starts with. */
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

/** What a listing leaves out of an XML body: nothing, its declaration, or that and the white space around the rest. */
export type Omitted = "nothing" | "declaration" | "declaration and space";

/** A call's body as the classic listings hold it, in pieces. A well-formed body goes in as XML, and any other as text. */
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
