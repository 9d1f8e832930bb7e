// `security: require`: a call must carry the credentials that its operation names. Any value will do.
import { cookieValues } from "../../calls/cookies.ts";
import type { CallView } from "../../calls/view.ts";
import type { Credential, Security } from "../../contracts/openapi/credentials.ts";
import type { SampleRequest } from "../service.ts";

function isCarried(credential: Credential, { call: { headers }, query }: CallView): boolean {
  if ("scheme" in credential) {
    const [scheme = "", value] = (headers.authorization ?? "").trim().split(/\s+/);
    const isInQuery = credential.scheme === "Bearer" && Boolean(query.get("access_token"));
    return isInQuery || (scheme.toLowerCase() === credential.scheme.toLowerCase() && value !== undefined);
  }
  const { name } = credential;
  if (credential.in === "query") return Boolean(query.get(name));
  if (credential.in === "header")
    return Object.hasOwn(headers, name.toLowerCase()) && headers[name.toLowerCase()] !== "";
  return cookieValues(headers.cookie, name).some(Boolean);
}

const describe = (credential: Credential) =>
  "scheme" in credential
    ? `"Authorization: ${credential.scheme} ..."`
    : `the ${credential.in === "query" ? "query parameter" : credential.in} "${credential.name}"`;

/** If a call lacks the credentials that it needs, gives the reason and the schemes for `WWW-Authenticate`. */
export function missingCredentials(
  security: Security,
  view: CallView,
): { hint: string; schemes: string[] } | undefined {
  if (security.some((alternative) => alternative.every((credential) => isCarried(credential, view)))) return undefined;
  const alternatives = new Set(security.map((alternative) => alternative.map(describe).join(" and ")));
  const schemes = new Set(security.flat().map((credential) => ("scheme" in credential ? credential.scheme : "ApiKey")));
  return { hint: `The operation needs ${[...alternatives].join(", or ")}.`, schemes: [...schemes] };
}

/** Adds sample credentials to a request. If the operation accepts several alternatives, the first is used. */
export function withCredentials(request: SampleRequest, [alternative = []]: Security): SampleRequest {
  const headers = { ...request.headers };
  let { resource } = request;
  for (const credential of alternative) {
    if ("scheme" in credential) {
      headers.Authorization = `${credential.scheme} ${credential.scheme === "Basic" ? btoa("sample:sample") : "sample-access-token"}`;
    } else if (credential.in === "query") {
      const pair = new URLSearchParams({ [credential.name]: "sample-key" });
      if (!new URLSearchParams(resource.split("?")[1]).has(credential.name))
        resource += `${resource.includes("?") ? "&" : "?"}${pair}`;
    } else if (credential.in === "cookie") {
      headers.Cookie = [headers.Cookie ?? [], `${credential.name}=sample-key`].flat().join("; ");
    } else if (!Object.keys(headers).some((name) => name.toLowerCase() === credential.name.toLowerCase())) {
      headers[credential.name] = "sample-key";
    }
  }
  return { ...request, resource, headers };
}
