import { request } from "node:https";
import { buffer } from "node:stream/consumers";

/**
 * Makes a `fetch` that trusts this certificate, for a server that this process started with it. Node's built-in `fetch`
 * has no option to trust a certificate.
 */
export const trustingFetch =
  (certificate: string) =>
  async (url: string, init: RequestInit): Promise<Response> => {
    const given = new Request(url, init);
    const body = new Uint8Array(await given.arrayBuffer());
    const options = {
      method: given.method,
      headers: { ...Object.fromEntries(given.headers), "content-length": body.length },
      ca: certificate,
      allowPartialTrustChain: true,
      // The host name is not checked, since the certificate may be for this machine's public name and not for loopback.
      checkServerIdentity: () => undefined,
    };
    return new Promise((resolve, reject) => {
      request(url, options, (response) => {
        const headers = Object.entries(response.headers).map(([name, value]): [string, string] => [name, `${value}`]);
        buffer(response)
          .then((bytes) => new Response(bytes.length > 0 ? bytes : null, { status: response.statusCode, headers }))
          .then(resolve, reject);
      })
        .on("error", reject)
        .end(body);
    });
  };
