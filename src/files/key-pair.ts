// Reads an RSA private key and its certificate from PEM files. No error message may quote the content of either file.
import { type BaseBlock, BitString, fromBER, Integer, OctetString } from "asn1js";
import { fromBase64, toBase64, toBase64Url } from "../core/bytes.ts";
import { FileError } from "../core/errors.ts";
import { decodeText } from "../core/text.ts";

export interface SigningKeyPair {
  /** The components of the private key, in the form of a JSON Web Key. */
  key: Record<string, string>;
  /** The certificate's DER, in base64. */
  certificate: string;
}

type File = [path: string, bytes: Uint8Array];

/** The components of an RSA private key, in the order of PKCS #1 and with the names that a JSON Web Key uses. */
const NUMBERS = ["n", "e", "d", "p", "q", "dp", "dq", "qi"];

/** The DER bytes of each PEM block whose label matches the pattern `label`. The rest of the file is ignored. */
function blocksOf([path, bytes]: File, label: string): Uint8Array[] {
  const blocks = decodeText(bytes).matchAll(new RegExp(`-----BEGIN ${label}-----([^-]*)-----END`, "g"));
  try {
    return [...blocks].map((block) => fromBase64((block.at(-1) ?? "").replace(/\s/g, "")));
  } catch {
    throw new FileError(path, undefined, "The text between BEGIN and END is not base64. Export the file again.");
  }
}

const membersOf = (block: BaseBlock | undefined): BaseBlock[] => {
  const { value } = (block?.valueBlock ?? {}) as { value?: unknown };
  return Array.isArray(value) ? value : [];
};

/** The members of a DER sequence, or none if the bytes are damaged. The library throws for only some kinds of damage. */
function decoded(der: Uint8Array): BaseBlock[] {
  try {
    return membersOf(fromBER(der).result);
  } catch {
    return [];
  }
}

function numberOf(number: BaseBlock | undefined): string | undefined {
  if (!(number instanceof Integer)) return undefined;
  const bytes = number.valueBlock.valueHexView;
  return toBase64Url(bytes.slice(bytes[0] === 0 ? 1 : 0));
}

function readKey(file: File): Record<string, string> {
  const fail = (reason: string) => new FileError(file[0], undefined, reason);
  if (/BEGIN ENCRYPTED PRIVATE KEY|Proc-Type: *4, *ENCRYPTED/.test(decodeText(file[1])))
    throw fail("The key is encrypted. Use a test key with no passphrase: openssl pkey -in KEY -out plain.pem");
  const [der] = blocksOf(file, "(?:[A-Z]+ )?PRIVATE KEY");
  if (!der) throw fail('The file holds no key in PEM, which starts with "-----BEGIN PRIVATE KEY-----".');
  const members = decoded(der);
  // PKCS #8 wraps the key of PKCS #1 in an octet string.
  const [, , wrapped] = members;
  const numbers = (wrapped instanceof OctetString ? decoded(wrapped.valueBlock.valueHexView) : members)
    .slice(1)
    .map(numberOf);
  if (numbers.length !== NUMBERS.length || numbers.includes(undefined))
    throw fail("The file holds no RSA key, or the key is damaged. Use an RSA key: replies are signed with RSA-SHA256.");
  return Object.fromEntries(NUMBERS.map((name, index) => [name, numbers[index] ?? ""]));
}

/**
 * The modulus of a certificate's public key. The key is found as the only bit string that lies directly inside a field
 * of the certificate's signed part (`tbsCertificate`).
 */
function modulusOf(certificate: Uint8Array): string | undefined {
  const publicKey = membersOf(decoded(certificate)[0])
    .flatMap(membersOf)
    .find((block) => block instanceof BitString);
  return publicKey && numberOf(decoded(publicKey.valueBlock.valueHexView)[0]);
}

/** Throws a `FileError` if a file cannot be used. From a chain of certificates, it picks the key's certificate. */
export function readSigningKeyPair(keyFile: File, certificateFile: File): SigningKeyPair {
  const key = readKey(keyFile);
  const certificates = blocksOf(certificateFile, "CERTIFICATE");
  const certificate = certificates.find((each) => modulusOf(each) === key.n);
  if (certificate) return { key, certificate: toBase64(certificate) };
  const reason =
    certificates.length > 0
      ? `The certificate is not for the key in ${keyFile[0]}. Give a key and a certificate that belong together.`
      : 'The file holds no certificate in PEM, which starts with "-----BEGIN CERTIFICATE-----".';
  throw new FileError(certificateFile[0], undefined, reason);
}
