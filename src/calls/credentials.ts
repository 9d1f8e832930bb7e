import { fromBase64, toBase64, toUtf8 } from "../core/bytes.ts";
import { decodeText } from "../core/text.ts";

/** The user and password of a Basic `Authorization` header. */
export function basicCredentials(authorization = ""): { username: string; password: string } | undefined {
  const encoded = /^Basic\s+(\S+)\s*$/i.exec(authorization)?.[1];
  if (!encoded) return undefined;
  try {
    const [username = "", ...password] = decodeText(fromBase64(encoded)).split(":");
    return { username, password: password.join(":") };
  } catch {
    return undefined;
  }
}

export const basicHeader = ({ username, password }: { username: string; password: string }): string =>
  `Basic ${toBase64(toUtf8(`${username}:${password}`))}`;
