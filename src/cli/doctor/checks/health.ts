import * as z from "zod";
import { VERSION } from "../../../core/version.ts";
import type { Deployment } from "../deployment.ts";
import {
  cloudflareFailure,
  detailOf,
  jsonOf,
  notEdgemock,
  type Received,
  redirectFailure,
  unexpected,
} from "../diagnosis.ts";
import { CheckFailure, type CheckResult, passed, warned } from "../finding.ts";

const healthSchema = z.object({ status: z.literal("ok"), version: z.string() });

/** User agents that Browser Integrity Check is reported to refuse. */
const OLD_CLIENTS = ["Java/1.8.0_392", "Python-urllib/3.11"];

/**
 * Requests `/api/health`. If --url is a service's endpoint by mistake, this request becomes a call to that service. Its
 * `X-Mock-Run` header names a run that cannot exist, so the mock refuses such a call before it is journaled or
 * forwarded to an upstream. The real health route ignores the header.
 */
export const askHealth = (deployment: Deployment, headers: Record<string, string> = {}): Promise<Received> =>
  deployment.send("GET", "/api/health", { token: null, headers: { "X-Mock-Run": "(none)", ...headers } });

export async function checkHealth(deployment: Deployment): Promise<CheckResult> {
  const received = await askHealth(deployment);
  const version = healthSchema.safeParse(jsonOf(received)).data?.version;
  if (version === VERSION) return passed(`edgemock ${version} answers at ${deployment.url}.`);
  if (version !== undefined)
    return warned(
      `The mock is edgemock ${version}, and this command is ${VERSION}.`,
      "Deploy again, or run the doctor of the version that is deployed.",
    );
  const { origin, pathname } = new URL(deployment.url);
  const inFront = cloudflareFailure(received) ?? redirectFailure(received);
  if (inFront) throw inFront;
  if (pathname !== "/" && (detailOf(received) || received.text.includes("X-Mock-Run")))
    throw new CheckFailure(`${pathname} is not the root of the mock.`, `Leave the path out: --url ${origin}`);
  throw received.status >= 500 ? unexpected(received) : notEdgemock(received);
}

export async function checkOldClients(deployment: Deployment): Promise<CheckResult> {
  for (const agent of OLD_CLIENTS) {
    const received = await askHealth(deployment, { "User-Agent": agent });
    if (received.status === 200) continue;
    const { message, remedy } = unexpected(received);
    return warned(`The User-Agent ${agent} does not get through. ${message}`, remedy);
  }
  return passed(`The user agents ${OLD_CLIENTS.join(" and ")} get through.`);
}
