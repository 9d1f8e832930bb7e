// Reads and writes JSON without rounding its numbers. On Node 20, `JSON.parse` does not give a number's source text,
// and `JSON.rawJSON` is missing. So a long number passes through `JSON.parse` and `JSON.stringify` as a string. That
// string starts with a random tag, which tells it apart from the user's own strings.
import { isLongDigits, isLongNumber, JSON_NUMBER, longNumber, mayHoldLongDigits } from "./long-number.ts";

const newTag = () => `number-${Math.random().toString(36).slice(2)}:`;

/** The offset just after the closing quote of the JSON string that opens at `start`. */
function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text[before] === "\\") before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  return text.length;
}

type Revive = (digits: string) => unknown;

/** Replaces each string that starts with `tag` by the result of `revive`. It changes `value` in place. */
function untagged(value: unknown, tag: string, revive: Revive): unknown {
  const root = [value];
  const waiting: object[] = [root];
  for (let holder = waiting.pop(); holder; holder = waiting.pop()) {
    for (const [key, member] of Object.entries(holder)) {
      if (typeof member === "object" && member !== null) waiting.push(member);
      else if (typeof member === "string" && member.startsWith(tag))
        Reflect.set(holder, key, revive(member.slice(tag.length)));
    }
  }
  return root[0];
}

/** Like `JSON.parse`, but if `isKept` accepts the text of a number, that number becomes `revive(text)`. */
export function readKeepingNumbers<T>(text: string, isKept: (digits: string) => boolean, revive: Revive): T {
  const tag = newTag();
  const token = /"|[-\d][\d.eE+-]*(?:\s*:)?/g;
  let tagged = "";
  let copied = 0;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    if (match[0] === '"') token.lastIndex = endOfString(text, match.index);
    else if (isKept(match[0]) && JSON_NUMBER.test(match[0])) {
      tagged += `${text.slice(copied, match.index)}"${tag}${match[0]}"`;
      copied = token.lastIndex;
    }
  }
  if (copied === 0) return JSON.parse(text);
  try {
    return untagged(JSON.parse(tagged + text.slice(copied)), tag, revive) as T;
  } catch {
    // Parse the original text, so that the error quotes the user's JSON and not the tagged copy.
    return JSON.parse(text);
  }
}

/** `JSON.parse` that loses no digit. */
export const readExactJson = <T>(text: string, revive: Revive = longNumber): T =>
  mayHoldLongDigits(text) ? readKeepingNumbers(text, isLongDigits, revive) : JSON.parse(text);

type Replacer = (this: object, key: string, value: unknown) => unknown;

export const holdsLongNumber = (value: unknown): boolean =>
  isLongNumber(value) ||
  (typeof value === "object" &&
    value !== null &&
    !ArrayBuffer.isView(value) &&
    Object.values(value).some(holdsLongNumber));

/** Like `JSON.stringify`, but writes long numbers without quotes, including any that `replace` returns. */
export function writeExactJson(value: unknown, replace?: Replacer): string {
  if (!replace && !holdsLongNumber(value)) return JSON.stringify(value);
  const tag = newTag();
  const text = JSON.stringify(value, function (this: object, key, given) {
    const member = replace ? replace.call(this, key, given) : given;
    return isLongNumber(member) ? tag + member : member;
  });
  return text?.replace(new RegExp(`"${tag}([^"]*)"`, "g"), "$1");
}
