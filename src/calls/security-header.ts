import { WS_SECURITY, WS_UTILITY } from "../xml/namespaces.ts";
import type { XmlNode } from "../xml/node.ts";

export interface UsernameToken {
  username?: string;
  password?: { value: string; type?: string };
  nonce?: { value: string; encoding?: string };
  created?: string;
}

/** The content of the `wsse:Security` headers that a call addresses to the mock. */
export interface SecurityHeader {
  hasTimestamp: boolean;
  usernameToken?: UsernameToken;
  /** The name of the first token that is not a UsernameToken. */
  otherToken?: string;
}

const OTHER_TOKEN = /Token$|^(Encrypted)?Assertion$/;

function readUsernameToken(token: XmlNode): UsernameToken {
  const children = token.elements();
  // Clients disagree on the namespaces of these children and attributes, so only their names count.
  const child = (name: string) => children.find((each) => each.name === name);
  const attribute = (node: XmlNode, name: string) => node.attributes.find((each) => each.name === name)?.value.trim();
  const [password, nonce] = [child("Password"), child("Nonce")];
  return {
    username: child("Username")?.text.trim(),
    password: password && { value: password.text, type: attribute(password, "Type") },
    nonce: nonce && { value: nonce.text, encoding: attribute(nonce, "EncodingType") },
    created: child("Created")?.text.trim(),
  };
}

/** Reads one `wsse:Security` block. `earlier` is the result for the blocks before it, and is carried over. */
export function readSecurityHeader(block: XmlNode, earlier?: SecurityHeader): SecurityHeader {
  const header = { hasTimestamp: false, ...earlier };
  for (const child of block.elements()) {
    const { namespace, name } = child;
    if (namespace === WS_UTILITY && name === "Timestamp") header.hasTimestamp = true;
    else if (namespace === WS_SECURITY && name === "UsernameToken") header.usernameToken ??= readUsernameToken(child);
    else if (OTHER_TOKEN.test(name)) header.otherToken ??= `{${namespace}}${name}`;
  }
  return header;
}
