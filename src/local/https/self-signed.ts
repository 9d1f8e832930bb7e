import { randomBytes } from "node:crypto";
import { isIP } from "node:net";
import { generate } from "selfsigned";

const DAY_MS = 24 * 60 * 60 * 1000;
/** Apple's systems refuse a server's certificate that lasts over 825 days. */
const LIFE_DAYS = 820;
/** The kinds of alternative name in X.509. */
const [DNS_NAME, IP_ADDRESS] = [2, 7] as const;

/**
 * Makes a self-signed server certificate for these hosts, with its key, as PEM. The certificate is not a certificate
 * authority, so a client that trusts it does not thereby trust any other certificate.
 */
export async function selfSigned(hosts: string[], now = Date.now()): Promise<{ cert: string; key: string }> {
  // The name is random, because a trust store finds a certificate by its name and may hold several mocks' certificates.
  const name = { name: "commonName", value: `edgemock ${randomBytes(4).toString("hex")}` };
  const altNames = hosts.map((host) => (isIP(host) ? { type: IP_ADDRESS, ip: host } : { type: DNS_NAME, value: host }));
  const { cert, private: key } = await generate([name], {
    algorithm: "sha256",
    notBeforeDate: new Date(now - DAY_MS),
    notAfterDate: new Date(now + LIFE_DAYS * DAY_MS),
    extensions: [
      { name: "basicConstraints", cA: false },
      { name: "extKeyUsage", serverAuth: true },
      { name: "subjectAltName", altNames },
    ],
  });
  return { cert, key };
}
