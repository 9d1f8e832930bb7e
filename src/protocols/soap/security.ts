import { sha1 } from "@noble/hashes/legacy.js";
import type { SecurityHeader, UsernameToken } from "../../calls/security-header.ts";
import { concat, fromBase64, toBase64, toUtf8 } from "../../core/bytes.ts";
import type { Settings } from "../../inputs/settings.ts";
import { WS_SECURITY } from "../../xml/namespaces.ts";
import { keyOf } from "../../xml/tree.ts";
import { type Markup, tag } from "../../xml/write.ts";

// The WS-Security UsernameToken Profile. A token's age and the reuse of its nonce are not checked, so that a recorded
// call can be sent again.

type Account = NonNullable<Settings["usernameToken"]>;

interface SecurityFault {
  code: `wsse:${"InvalidSecurity" | "InvalidSecurityToken" | "UnsupportedSecurityToken" | "FailedAuthentication"}`;
  message: string;
}

export const SECURITY_HEADER = keyOf({ namespace: WS_SECURITY, name: "Security" });
const PROFILE = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-username-token-profile-1.0";

/** The last word of a type, such as `PasswordText`. The type is a URI, or a QName from older clients. */
const kindOf = (type: string) => type.slice(Math.max(type.lastIndexOf("#"), type.lastIndexOf(":")) + 1);

/** The expected password digest: Base64(SHA-1(nonce + created + password)). `nonce` and `created` may be absent. */
function digestOf({ nonce, created = "" }: UsernameToken, password: string): string | SecurityFault {
  if (nonce?.encoding && kindOf(nonce.encoding) !== "Base64Binary") {
    const message = `The Nonce's EncodingType is "${nonce.encoding}". Use Base64Binary.`;
    return { code: "wsse:UnsupportedSecurityToken", message };
  }
  let bytes: Uint8Array;
  try {
    bytes = fromBase64(nonce?.value ?? "");
  } catch {
    return { code: "wsse:InvalidSecurityToken", message: "The UsernameToken's Nonce is not base64." };
  }
  return toBase64(sha1(concat([bytes, toUtf8(created + password)])));
}

function tokenFault(token: UsernameToken, account: Account): SecurityFault | undefined {
  const { username, password } = token;
  if (username === undefined)
    return { code: "wsse:InvalidSecurityToken", message: "The UsernameToken has no Username." };
  if (!password) return { code: "wsse:FailedAuthentication", message: "The UsernameToken has no Password." };
  const kind = password.type ? kindOf(password.type) : "PasswordText";
  if (kind !== "PasswordText" && kind !== "PasswordDigest") {
    const message = `The Password's Type is "${password.type}". Use PasswordText or PasswordDigest.`;
    return { code: "wsse:UnsupportedSecurityToken", message };
  }
  const expected = kind === "PasswordText" ? account.password : digestOf(token, account.password);
  if (typeof expected !== "string") return expected;
  const given = kind === "PasswordText" ? password.value : password.value.trim();
  if (username === account.username && given === expected) return undefined;
  return { code: "wsse:FailedAuthentication", message: "The user name or password is wrong." };
}

/** Checks a call's Security header for a service that requires a UsernameToken. Undefined if the call is accepted. */
export function securityFault(header: SecurityHeader | undefined, account: Account): SecurityFault | undefined {
  if (header?.usernameToken) return tokenFault(header.usernameToken, account);
  if (header?.otherToken) {
    const message = `The service takes a UsernameToken, not ${header.otherToken}.`;
    return { code: "wsse:UnsupportedSecurityToken", message };
  }
  const message = header
    ? "The Security header has no UsernameToken."
    : `The service needs a UsernameToken in the header ${SECURITY_HEADER}.`;
  return { code: "wsse:InvalidSecurity", message };
}

/** The headers that a call may mark mustUnderstand. Undefined if it may mark any header. */
export const understoodHeaders = ({ understands, usernameToken }: Settings): string[] | undefined =>
  understands && usernameToken ? [...understands, SECURITY_HEADER] : understands;

/** A Security header that passes the check for this account. */
export function writeSecurityHeader({ username, password }: Account): Markup {
  const token = tag(
    "wsse:UsernameToken",
    {},
    tag("wsse:Username", {}, username),
    tag("wsse:Password", { Type: `${PROFILE}#PasswordText` }, password),
  );
  return tag("wsse:Security", { "xmlns:wsse": WS_SECURITY }, token);
}
