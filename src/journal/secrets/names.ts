// Which names hold a secret. They are compared without letter case or punctuation, and by their end: `newPassword` is
// one, and `passwordExpired` is not.
import { escapeRegex } from "../../core/regex.ts";

const ANYWHERE =
  /(passw(or)?ds?|pwd|passphrase|passcode|secret|token|credentials?|clientassertion|samlresponse|jsessionid|phpsessid|(api|access|secret|private|subscription|functions|auth|licen[sc]e|consumer|master|session|signing|encryption|shared)key)(confirm(ation)?|repeat|again|hash|digest|text|value|new|old)?\d*$|^(pass|jwt|assertion)$/;
/** In a body, these are as often ordinary fields. */
const IN_URL = /(signature|authorization)$|^(sig|auth)$/;
const IN_HEADER = /^(proxy-)?authorization$|^(set-)?cookie$|api-?key|token|secret|password|signature|assertion/i;
const CURSOR = /(page|paging|pagination|next|prev(ious)?|continuation|cursor|sync|idempotency)token$/;
const PLAIN_KEY = /(idempotency|websocket|partition|routing|cache|surrogate|object|public)key$/;
/** What lies under these is secret at any depth. Not so under `ChangePassword` or `UsernameToken`. */
const CONTAINER = /^(passwords?|secret|clientsecret)$/;

/** A name that holds none of these is no secret's. */
const CLUES = "pass|pwd|secret|token|key|credential|assertion|saml|sess|jwt|sig|auth|cookie";
/** A bare `key` of fewer characters is taken for a lookup's. */
const SHORTEST_KEY = 8;

const fold = (name: string) => name.toLowerCase().replace(/[^\p{L}\d]+/gu, "");
/** Without an XML prefix, or the records that a parameter is nested in. */
const lastOf = (name: string) => fold(name.split(/[.:[\]]|%5[BD]/i).findLast(Boolean) ?? "");

export class SecretNames {
  readonly #added: Set<string>;
  /** Finds the places in a text where a secret's name may be. */
  readonly clues: RegExp;

  constructor(added: readonly string[] = []) {
    this.#added = new Set(added.map(fold).filter(Boolean));
    const spelt = [...this.#added].map((name) => [...name].map(escapeRegex).join("[-_. ]?"));
    this.clues = new RegExp([...spelt, CLUES].join("|"), "gi");
  }

  #isAdded(name: string): boolean {
    return this.#added.size > 0 && (this.#added.has(fold(name)) || this.#added.has(lastOf(name)));
  }

  isField(name: string): boolean {
    this.clues.lastIndex = 0;
    if (!this.clues.test(name)) return false;
    const last = lastOf(name);
    return this.#isAdded(name) || (ANYWHERE.test(last) && !CURSOR.test(last));
  }

  isContainer(name: string): boolean {
    return this.#isAdded(name) || CONTAINER.test(lastOf(name));
  }

  isInUrl(name: string, valueLength: number): boolean {
    return this.isField(name) || IN_URL.test(fold(name)) || (fold(name) === "key" && valueLength >= SHORTEST_KEY);
  }

  isHeader(name: string): boolean {
    const isKey = /(^|[-_])(key|auth)$/i.test(name) && !PLAIN_KEY.test(fold(name));
    return isKey || IN_HEADER.test(name) || /authorization$/i.test(name) || this.isField(name);
  }
}
