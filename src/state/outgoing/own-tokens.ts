// A client may be given one of edgemock's own tokens by mistake. This file masks such tokens in a call before the call
// is journaled or forwarded, and in a webhook before it is sent.
import type { Call } from "../../calls/call.ts";
import { basicCredentials, basicHeader } from "../../calls/credentials.ts";
import { escapeRegex } from "../../core/regex.ts";
import { SLICE_LENGTH } from "../../core/slices.ts";
import { MASK } from "../../journal/secrets/secrets.ts";
import type { Routing } from "../../protocols/service.ts";
import { adminToken, type Env } from "../env.ts";

/** An admin token shorter than this may be an ordinary word, so it is masked only where it is a whole value. */
const SHORTEST_UNMISTAKABLE = 12;
/** Slices of a body overlap by this much, which is more than the length of a token with every character escaped. */
const OVERLAP_LENGTH = 4096;
const ESCAPES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  "/": "\\/",
  '"': '\\"',
  "\\": "\\\\",
};
const ASTERISK = 0x2a;

const singleBytes = new TextDecoder("latin1");

/** A regular expression for a character: as it is, escaped for a URL, XML or JSON, or in UTF-16. */
function spellingsOf(character: string): string {
  const percent = [...new TextEncoder().encode(character)]
    .map((byte) => `%${byte.toString(16).padStart(2, "0")}`)
    .join("");
  const forms = [
    character,
    percent,
    percent.toUpperCase(),
    ESCAPES[character] ?? singleBytes.decode(new TextEncoder().encode(character)),
  ];
  return `(?:${[...new Set(forms)].map(escapeRegex).join("|")})\\0?`;
}

const RUN_TOKEN = `e\\0?m\\0?${spellingsOf("~")}[\\w.\\0-]{1,128}${spellingsOf("~")}[0-9a-f\\0]{16,32}${spellingsOf("~")}(?:[0-9a-f]\\0?){32}`;

let known: { admin: string | undefined; pattern: RegExp } | undefined;

function patternFor(admin: string | undefined): RegExp {
  if (known && known.admin === admin) return known.pattern;
  const written = [...(admin ?? "")].map(spellingsOf).join("");
  const asValue = `(?<=^|[="'>]|Bearer |\\r\\n\\r\\n)${written}(?=$|[&;<\\r]|["'](?!\\s*:))`;
  const ofAdmin = admin === undefined ? [] : [admin.length < SHORTEST_UNMISTAKABLE ? asValue : written];
  known = { admin, pattern: new RegExp([RUN_TOKEN, ...ofAdmin].join("|"), "g") };
  return known.pattern;
}

/** Overwrites each match with asterisks, so the body keeps its length and encoding. Returns whether any matched. */
function maskInPlace(body: Uint8Array, pattern: RegExp): boolean {
  let isChanged = false;
  for (let start = 0; start < body.length; start += SLICE_LENGTH) {
    const slice = body.subarray(start, start + SLICE_LENGTH + OVERLAP_LENGTH);
    const text = singleBytes.decode(slice);
    // `matchAll` copies its pattern, which costs more than this search.
    if (text.search(pattern) < 0) continue;
    for (const { 0: found, index } of text.matchAll(pattern)) {
      for (let at = index; at < index + found.length; at++) if (slice[at]) slice[at] = ASTERISK;
      isChanged = true;
    }
  }
  return isChanged;
}

/**
 * Masks tokens in the call, in place, and in the hint and refusal of `route`, which may quote the call. `hidden` names
 * the headers that held nothing but a token, or Basic credentials with a token in them.
 */
export function hideTokens(
  env: Env,
  call: Call,
  route: Partial<Routing> = {},
): { hidden: string[]; isBodyChanged: boolean } {
  const pattern = patternFor(adminToken(env));
  const hide = (text: string) => text.replace(pattern, MASK);
  const hidden: string[] = [];
  for (const name in call.headers) {
    const value = call.headers[name] ?? "";
    const basic = basicCredentials(value);
    const [username, password] = basic ? [hide(basic.username), hide(basic.password)] : [];
    const isBasic = basic && (username !== basic.username || password !== basic.password);
    const shown = isBasic ? basicHeader({ username: username ?? "", password: password ?? "" }) : hide(value);
    if (shown === value) continue;
    const isWhole = /^(\w+ +)?\*\*\*$/.test(shown);
    call.headers[name] = isWhole ? MASK : shown;
    if (isWhole || isBasic) hidden.push(name);
  }
  [call.url, call.resource] = [hide(call.url), hide(call.resource)];
  const { params = {}, soap } = call;
  for (const name in params) params[name] = hide(params[name] ?? "");
  if (soap?.addressing?.messageId) soap.addressing.messageId = hide(soap.addressing.messageId);
  call.triedKeys &&= call.triedKeys.map(hide);
  if (route.hint) route.hint = hide(route.hint);
  if (route.refusal) maskInPlace(route.refusal.body, pattern);
  return { hidden, isBodyChanged: maskInPlace(call.body, pattern) };
}
