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

/** Why a call is not let in, and the challenges that say so, if it is not. */
export function missingCredentials(
  security: Security,
  view: CallView,
): { hint: string; schemes: string[] } | undefined {
  if (security.some((way) => way.every((credential) => isCarried(credential, view)))) return undefined;
  const ways = new Set(security.map((way) => way.map(describe).join(" and ")));
  const schemes = new Set(security.flat().map((credential) => ("scheme" in credential ? credential.scheme : "ApiKey")));
  return { hint: `The operation needs ${[...ways].join(", or ")}.`, schemes: [...schemes] };
}

/** A sample request with a value for each credential of the first way in. */
export function withCredentials(request: SampleRequest, [way = []]: Security): SampleRequest {
  const headers = { ...request.headers };
  let { resource } = request;
  for (const credential of way) {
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
