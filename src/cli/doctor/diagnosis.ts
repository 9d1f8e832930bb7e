// Names the cause of a request that went wrong, from what the network, Cloudflare or edgemock said.
import { messageOf, orElse } from "../../core/errors.ts";
import { isObject, parseJson } from "../../core/json.ts";
import { CheckFailure, READ_THE_LOG } from "./finding.ts";

/** A response that doctor has read in full. */
export interface Received {
  /** The method and path that were asked for. */
  request: string;
  status: number;
  headers: Headers;
  text: string;
}

const LONGEST_EXCERPT = 160;
const CHECK_THE_URL = "Check --url: it is the URL that wrangler deploy printed, or the Worker's custom domain.";

export const jsonOf = ({ text }: Received): unknown => orElse(() => parseJson(text), undefined);

/** The message of the error, if the response is one of edgemock's own errors. */
export function detailOf(received: Received): string | undefined {
  const json = jsonOf(received);
  const detail = isObject(json) && (json.$error ?? (json.type === "about:blank" && json.detail));
  return typeof detail === "string" ? detail : undefined;
}

function summaryOf(received: Received): string {
  const { request, status, text } = received;
  const excerpt = (/<title>([^<]*)/i.exec(text)?.[1] ?? text).trim().replace(/\s+/g, " ").slice(0, LONGEST_EXCERPT);
  const said = detailOf(received) ?? (excerpt && JSON.stringify(excerpt));
  return `${request} answered ${status}${said ? `: ${said}` : "."}`;
}

/** Causes and remedies, by the number on Cloudflare's error page. */
const CLOUDFLARE_ERRORS: Record<string, [cause: string, remedy: string]> = {
  1010: [
    "Browser Integrity Check refused the request",
    "Serve the mock on a custom domain with Browser Integrity Check off, or have clients send another User-Agent.",
  ],
  1015: ["A rate limit refused the request", "Exempt the mock's host from the zone's rate limiting rules."],
  1020: [
    "A firewall rule refused the request",
    "Find the rule in the zone's security events, and exempt the mock's host.",
  ],
  1027: ["The Free plan's requests for the day are used up", "Wait until midnight UTC, or move to the Paid plan."],
  1101: ["The Worker threw an exception", READ_THE_LOG],
  1102: [
    "The Worker ran out of CPU time or memory",
    "On the Free plan, ship large contracts in responses/, or move to the Paid plan.",
  ],
};

/** Returns the failure if Cloudflare sent this response instead of the Worker, and otherwise undefined. */
export function cloudflareFailure(received: Received): CheckFailure | undefined {
  const { request, status, headers, text } = received;
  if (status < 300 && !headers.get("content-type")?.includes("html")) return undefined;
  if (/cloudflareaccess\.com|\/cdn-cgi\/access\/|Cloudflare Access/.test(`${headers.get("location")} ${text}`))
    return new CheckFailure(
      `Cloudflare Access asks for a login at ${request}.`,
      "Give the mock's host a Bypass policy in Access, for the addresses of your tests. " +
        "ADMIN_TOKEN still guards control.",
    );
  if (headers.get("cf-mitigated") === "challenge")
    return new CheckFailure(
      `Cloudflare answered ${request} with a challenge that only a browser can pass.`,
      "Turn off Bot Fight Mode and Under Attack mode, and exempt the mock's host from rules that challenge.",
    );
  // Cloudflare's error page is plain text, HTML or JSON, depending on the request's headers. This pattern fits them
  // all.
  const code = status >= 400 && /\berror(?:[ _-]?code)?["':>\s]*(1\d{3})\b/i.exec(text)?.[1];
  if (!code) return undefined;
  const [cause, remedy] = CLOUDFLARE_ERRORS[code] ?? [
    "The request did not get an answer from the Worker",
    `${CHECK_THE_URL} Then look up error ${code} in Cloudflare's documentation.`,
  ];
  return new CheckFailure(`${cause} (Cloudflare error ${code}, at ${request}).`, remedy);
}

export function redirectFailure({ request, status, headers }: Received): CheckFailure | undefined {
  const location = status >= 300 && status < 400 && headers.get("location");
  if (!location) return undefined;
  return new CheckFailure(
    `${request} redirects to ${location.replace(/\?.*/, "")}.`,
    "If the mock is there, give that address as --url. If it is a login page, exempt the mock's host from the login.",
  );
}

export const notEdgemock = (received: Received): CheckFailure =>
  new CheckFailure(`This is not an edgemock. ${summaryOf(received)}`, CHECK_THE_URL);

/** The failure for any response other than the expected one. */
export function unexpected(received: Received): CheckFailure {
  const remedy =
    detailOf(received) === undefined
      ? "Something in front of the Worker answered or changed this. " +
        "Route every path and method of the host to the Worker, unchanged."
      : `Compare the bindings and migrations in wrangler.toml with those that edgemock init writes. ${READ_THE_LOG}`;
  return cloudflareFailure(received) ?? redirectFailure(received) ?? new CheckFailure(summaryOf(received), remedy);
}

const NETWORK_REMEDIES: [code: RegExp, remedy: string][] = [
  [/ENOTFOUND|EAI_AGAIN/, `The host name does not resolve, and a new one can take some minutes. ${CHECK_THE_URL}`],
  [/ECONNREFUSED/, `Nothing listens there. Start the mock, or deploy it. ${CHECK_THE_URL}`],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH/, "That port does not speak TLS. Use http:// in --url."],
  [
    /DEPTH_ZERO_SELF_SIGNED/,
    "The certificate is self-signed. Set NODE_EXTRA_CA_CERTS to its file, whose path edgemock serve --https prints.",
  ],
  [
    /CERT|SSL|TLS|SIGNATURE/,
    "A new domain's certificate can take some minutes. " +
      "Behind a proxy that inspects TLS, set NODE_EXTRA_CA_CERTS to its certificate.",
  ],
];

/** The failure for a request that got no complete response. */
export function networkFailure(url: string, error: unknown): CheckFailure {
  const cause = (error as Error).cause ?? error;
  const reason = (cause as NodeJS.ErrnoException).code ?? messageOf(cause);
  return new CheckFailure(
    `No answer came from ${url} (${reason}).`,
    NETWORK_REMEDIES.find(([code]) => code.test(reason))?.[1] ??
      `${CHECK_THE_URL} Then check any proxy or firewall on the way.`,
  );
}
