// A long number is read as a string of its digits, which is what conditions, templates and XML want. That it was a
// number is noted beside the array or object that holds it, so that `writeExactJson` can write it as one again.
// Whoever copies such a holder calls `keepingNumbers`; in any other copy the digits are an ordinary string.

import { isLongNumber, mayHoldLongNumber } from "./long-number.ts";

type Members = Record<string, unknown>;

const noted = new WeakMap<object, Map<string, string>>();

const isHolder = (value: unknown): value is Members => typeof value === "object" && value !== null;

/** Notes that this member, a string of digits, stands for a number. */
export function noteNumber(holder: object, key: string | number): void {
  noted.set(holder, (noted.get(holder) ?? new Map()).set(String(key), (holder as Members)[key]));
}

export function isNotedNumber(holder: object, key: string | number): boolean {
  const digits = noted.get(holder)?.get(String(key));
  return digits !== undefined && digits === (holder as Members)[key];
}

/** Gives a copy the notes of its sources, for the members that it took from them. */
export function keepingNumbers<T>(copy: T, ...sources: unknown[]): T {
  if (!isHolder(copy)) return copy;
  for (const source of sources) {
    if (source === copy) continue;
    for (const [key, digits] of (isHolder(source) && noted.get(source)) || [])
      if (copy[key] === digits) noteNumber(copy, key);
  }
  return copy;
}

/** As `keepingNumbers`, at every level. */
export function keepingAllNumbers<T>(copy: T, source: unknown): T {
  if (copy === source || !isHolder(copy) || !isHolder(source)) return copy;
  for (const key of Object.keys(copy)) keepingAllNumbers(copy[key], source[key]);
  return keepingNumbers(copy, source);
}

export const holdsNotedNumber = (value: unknown): boolean =>
  isHolder(value) && !ArrayBuffer.isView(value) && (noted.has(value) || Object.values(value).some(holdsNotedNumber));

/** A prefix that no user's text has. It takes digits through a parser or writer that would round or quote them. */
export const newNumberTag = (): string => `number-${Math.random().toString(36).slice(2)}:`;

/** Turns each tagged string into a noted number, in place. */
export function untagNumbers(value: unknown, tag: string): unknown {
  const root = [value];
  const waiting: object[] = [root];
  for (let holder = waiting.pop(); holder; holder = waiting.pop()) {
    for (const [key, member] of Object.entries(holder)) {
      if (isHolder(member)) waiting.push(member);
      if (typeof member !== "string" || !member.startsWith(tag)) continue;
      (holder as Members)[key] = member.slice(tag.length);
      noteNumber(holder, key);
    }
  }
  return root[0];
}

/** Turns each tagged string of JSON text into a number. */
export const unquoteNumbers = (text: string, tag: string): string =>
  text.replace(new RegExp(`"${tag}([^"]*)"`, "g"), "$1");

/** Where the string that opens at `start` ends. */
function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text[before] === "\\") before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  return text.length;
}

/** `JSON.parse` that loses no digit. It needs no source text from the engine, which Node 20 does not give. */
export function readExactJson<T>(text: string): T {
  if (!mayHoldLongNumber(text)) return JSON.parse(text);
  const tag = newNumberTag();
  const token = /"|[-\d][\d.eE+-]*(?:\s*:)?/g;
  let tagged = "";
  let copied = 0;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    if (match[0] === '"') token.lastIndex = endOfString(text, match.index);
    else if (isLongNumber(match[0])) {
      tagged += `${text.slice(copied, match.index)}"${tag}${match[0]}"`;
      copied = token.lastIndex;
    }
  }
  if (copied === 0) return JSON.parse(text);
  try {
    return untagNumbers(JSON.parse(tagged + text.slice(copied)), tag) as T;
  } catch {
    // The error should quote what was given.
    return JSON.parse(text);
  }
}

/** `JSON.stringify` that writes each noted number as a number. */
export function writeExactJson(value: unknown): string {
  if (!holdsNotedNumber(value)) return JSON.stringify(value);
  const tag = newNumberTag();
  const text = JSON.stringify(value, function (this: object, key, member) {
    return isNotedNumber(this, key) ? tag + member : member;
  });
  return unquoteNumbers(text, tag);
}
