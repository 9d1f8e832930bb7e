// Decides which field, parameter and header names hold a secret. Letter case and punctuation are ignored, and the end
// of the name decides: `newPassword` holds a secret, and `passwordExpired` does not.
import { escapeRegex } from "../../core/regex.ts";

const ANYWHERE =
  /(passw(or)?ds?|pwd|passphrase|passcode|secret|token|credentials?|clientassertion|samlresponse|jsessionid|phpsessid|(api|access|secret|private|subscription|functions|auth|licen[sc]e|consumer|master|session|signing|encryption|shared)key)(confirm(ation)?|repeat|again|hash|digest|text|value|new|old)?\d*$|^(pass|jwt|assertion)$/;
/** These names are secret in a URL. In a body they are just as often ordinary fields. */
const IN_URL = /(signature|authorization)$|^(sig|auth)$/;
const IN_HEADER = /^(proxy-)?authorization$|^(set-)?cookie$|api-?key|token|secret|password|signature|assertion/i;
const CURSOR = /(page|paging|pagination|next|prev(ious)?|continuation|cursor|sync|idempotency)token$/;
const PLAIN_KEY = /(idempotency|websocket|partition|routing|cache|surrogate|object|public)key$/;
/** Everything nested under these names is secret, at any depth. `ChangePassword` and `UsernameToken` do not count. */
const CONTAINER = /^(passwords?|secret|clientsecret)$/;

/** A quick first test: a built-in secret name contains one of these words. */
const CLUES = "pass|pwd|secret|token|key|credential|assertion|saml|sess|jwt|sig|auth|cookie";
/** A parameter named just `key` is secret only if its value is this long. A shorter value is probably a lookup key. */
const SHORTEST_KEY = 8;

const normalise = (name: string) => name.toLowerCase().replace(/[^\p{L}\d]+/gu, "");
/** The last part of a name, normalised: `wsse:Password` and `user[password]` both give `password`. */
const lastOf = (name: string) => normalise(name.split(/[.:[\]]|%5[BD]/i).findLast(Boolean) ?? "");

export class SecretNames {
  readonly #added: Set<string>;
  /** Finds the places in a text where a secret's name may be. */
  readonly clues: RegExp;

  constructor(added: readonly string[] = []) {
    this.#added = new Set(added.map(normalise).filter(Boolean));
    const spelt = [...this.#added].map((name) => [...name].map(escapeRegex).join("[-_. ]?"));
    this.clues = new RegExp([...spelt, CLUES].join("|"), "gi");
  }

  #isAdded(name: string): boolean {
    return this.#added.size > 0 && (this.#added.has(normalise(name)) || this.#added.has(lastOf(name)));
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
    return (
      this.isField(name) || IN_URL.test(normalise(name)) || (normalise(name) === "key" && valueLength >= SHORTEST_KEY)
    );
  }

  isHeader(name: string): boolean {
    const isKey = /(^|[-_])(key|auth)$/i.test(name) && !PLAIN_KEY.test(normalise(name));
    return isKey || IN_HEADER.test(name) || /authorization$/i.test(name) || this.isField(name);
  }
}
