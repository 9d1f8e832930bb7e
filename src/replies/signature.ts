// A webhook's signature. It is made again for each attempt, because receivers refuse a timestamp that is minutes old.
import { hmac } from "@noble/hashes/hmac.js";
import { sha1 } from "@noble/hashes/legacy.js";
import { sha256, sha384, sha512 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { mergeHeaders } from "../calls/reply.ts";
import type { Signing, Webhook } from "../calls/webhook.ts";
import { fromBase64, fromStrictUtf8, toBase64, toBase64Url, toUtf8 } from "../core/bytes.ts";
import { didYouMean, InputError, inField } from "../core/errors.ts";
import { headerList } from "./message-text.ts";
import { Template } from "./templates/liquid.ts";
import { anyCase } from "./templates/scope.ts";

const HASHES = { sha1, sha256, sha384, sha512 };
const ENCODINGS = { hex: bytesToHex, base64: toBase64, base64url: toBase64Url };

function keyOf({ secret, secretEncoding }: Signing): Uint8Array {
  if (secretEncoding !== "base64") return toUtf8(secret);
  try {
    // Vendors put a label before the key, as in `whsec_`.
    return fromBase64(secret.replace(/^[a-z]+_/, ""));
  } catch {
    throw new InputError('The secret is not base64. Correct it, or remove "secretEncoding".', { field: "secret" });
  }
}

function render(field: string, source: string, scope: object): string {
  return inField(field, () => {
    const template = new Template(source);
    const names = [...Object.keys(scope), "now"];
    const unknown = template.rootNames.find((name) => !names.includes(name));
    if (unknown) throw new InputError(`A signature's template cannot read "${unknown}".${didYouMean(unknown, names)}`);
    return template.textWith(scope);
  });
}

/** Adds the signature's headers to a webhook, using the current time. */
export function signed(webhook: Webhook): Webhook {
  const { sign, url, method = "POST", headers, body } = webhook;
  if (!sign) return webhook;
  const { id, header, text, value = "{{ signature }}", algorithm = "sha256", encoding = "hex", prefix = "" } = sign;
  const scope = {
    id,
    url,
    method,
    timestamp: Math.floor(Date.now() / 1000),
    headers: anyCase(Object.fromEntries(headers.map(([name, each]) => [name.toLowerCase(), each]))),
    get body() {
      const decoded = fromStrictUtf8(body);
      if (decoded === undefined) throw new Error("the body is not UTF-8");
      return decoded;
    },
    get form() {
      const fields = new URLSearchParams(this.body);
      fields.sort();
      return [...fields].map(([name, each]) => ({ name, value: each }));
    },
  };
  return inField("sign", () => {
    const digest = hmac(
      HASHES[algorithm],
      keyOf(sign),
      text === undefined ? body : toUtf8(render("text", text, scope)),
    );
    const withSignature = Object.assign(scope, { signature: ENCODINGS[encoding](digest) });
    const others = Object.entries(sign.headers ?? {}).map(([name, each]) => [
      name,
      render(`headers.${name}`, each, withSignature),
    ]);
    const added = headerList(Object.fromEntries([...others, [header, prefix + render("value", value, withSignature)]]));
    return { ...webhook, headers: mergeHeaders(headers, added) };
  });
}
