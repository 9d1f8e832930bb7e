import { createPrivateKey, X509Certificate } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { isIP } from "node:net";
import { join, resolve } from "node:path";
import { InputError, messageOf } from "../../core/errors.ts";
import { decodeText } from "../../core/text.ts";

/** The paths of a certificate, with any chain after it, and of its private key. Both are PEM. */
export interface KeyFiles {
  cert: string;
  key: string;
}

/** A certificate and its private key as PEM text, with the path of the certificate's file. */
export interface KeyPair {
  cert: string;
  key: string;
  path: string;
}

/**
 * A self-signed certificate is renewed this long before it expires, so that it does not expire while a server is up.
 */
const RENEW_BEFORE_MS = 7 * 24 * 60 * 60 * 1000;

function readPem<T>(path: string, what: string, parse: (text: string) => T): T {
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    throw new InputError(`Cannot read the ${what} ${path}: ${messageOf(error)}`);
  }
  if (/BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED/.test(text))
    throw new InputError(`${path} has a passphrase. Write a copy with none: openssl pkey -in ${path} -out key.pem`);
  try {
    return parse(text);
  } catch {
    throw new InputError(`${path} holds no ${what} in PEM form.`);
  }
}

export function readKeyPair(files: KeyFiles): KeyPair {
  const { cert, leaf } = readPem(files.cert, "certificate", (text) => {
    const cert = `${text.match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g)?.join("\n")}\n`;
    return { cert, leaf: new X509Certificate(cert) };
  });
  const key = readPem(files.key, "private key", createPrivateKey);
  if (!leaf.checkPrivateKey(key))
    throw new InputError(`${files.key} is not the key of the first certificate in ${files.cert}.`);
  return { cert, key: String(key.export({ type: "pkcs8", format: "pem" })), path: resolve(files.cert) };
}

export const expiryOf = ({ cert }: KeyPair): Date => new Date(new X509Certificate(cert).validTo);

function readIfUsable(files: KeyFiles, hosts: string[]): KeyPair | undefined {
  try {
    const pair = readKeyPair(files);
    const leaf = new X509Certificate(pair.cert);
    const fits = hosts.every((host) => (isIP(host) ? leaf.checkIP(host) : leaf.checkHost(host)));
    return fits && expiryOf(pair).getTime() > Date.now() + RENEW_BEFORE_MS ? pair : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Returns the self-signed certificate that is kept in the state folder. It makes a new certificate if the old one is
 * missing, expires soon, or does not cover `host`.
 */
export async function ownKeyPair(state: string, host: string): Promise<KeyPair> {
  const folder = join(state, "https");
  const files = { cert: join(folder, "cert.pem"), key: join(folder, "key.pem") };
  const hosts = [...new Set(["localhost", "127.0.0.1", "::1", host])];
  const kept = readIfUsable(files, hosts);
  if (kept) return kept;
  const { cert, key } = await (await import("./self-signed.ts")).selfSigned(hosts);
  mkdirSync(folder, { recursive: true });
  writeFileSync(files.key, key, { mode: 0o600 });
  writeFileSync(files.cert, cert);
  return readKeyPair(files);
}
