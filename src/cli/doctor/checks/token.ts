import type { Deployment } from "../deployment.ts";
import { detailOf, type Received, unexpected } from "../diagnosis.ts";
import { CheckFailure, type CheckResult, passed, warned } from "../finding.ts";

/** A route that needs ADMIN_TOKEN, and reads no state. */
const GUARDED = "/api/openapi.json";

const SET_A_TOKEN = "Set one: npx wrangler secret put ADMIN_TOKEN --env NAME";
const PASS_THE_TOKEN = "Pass this environment's ADMIN_TOKEN as --token, or in EDGEMOCK_TOKEN.";

function refusal(received: Received, anonymous: Received, token: string | undefined): CheckFailure {
  const { status } = received;
  const detail = detailOf(received);
  if (detail === undefined) return unexpected(received);
  if (status === 503 && detail.includes("ADMIN_TOKEN"))
    return new CheckFailure("The deployment has no token, so control is closed.", SET_A_TOKEN);
  if (status === 403) return new CheckFailure(detail, PASS_THE_TOKEN);
  if (status !== 401) return unexpected(received);
  if (!token) return new CheckFailure("The mock needs a token, and none was given.", PASS_THE_TOKEN);
  if (detail === detailOf(anonymous))
    return new CheckFailure(
      "The token was sent, but did not reach the Worker.",
      "Have the proxy in front of the Worker pass on the Authorization header.",
    );
  return new CheckFailure(
    "The token is wrong.",
    `${PASS_THE_TOKEN} If it is lost, set a new one with wrangler secret put.`,
  );
}

export async function checkToken(deployment: Deployment): Promise<CheckResult> {
  const anonymous = await deployment.send("GET", GUARDED, { token: null });
  const received = await deployment.send("GET", GUARDED);
  if (received.status !== 200) throw refusal(received, anonymous, deployment.token);
  if (anonymous.status !== 200) return passed("The control API accepts the token, and refuses a request without it.");
  return warned(
    "Control needs no token, so anyone who can reach this URL can control the mock.",
    `That suits a local server. A deployment should have a token. ${SET_A_TOKEN}`,
  );
}
