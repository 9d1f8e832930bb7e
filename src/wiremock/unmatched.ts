// What a call gets when no stub matches it.

import { distance } from "fastest-levenshtein";
import type { Call } from "../calls/call.ts";
import { type HttpReply, textReply } from "../calls/reply.ts";
import { asText } from "../core/json.ts";
import { decodeSegment } from "../core/text.ts";
import type { Mismatch } from "../inputs/api.ts";
import { Secrets } from "../journal/secrets/secrets.ts";
import { describeMissedRule } from "../journal/wording.ts";
import { type Miss, type MissedRule, partRequirementOf } from "../protocols/miss.ts";
import { contentTypeOfFile } from "../protocols/reply-files.ts";
import type { Service } from "../protocols/service.ts";
import { bodyFile } from "./layout.ts";
import { urlOf } from "./matchers/request-values.ts";
import { isHiddenVariable } from "./variables.ts";

const LONGEST_COMPARED = 300;
const WEIGHT = { hidden: 100, otherUrl: 3, wholeUrl: 10, method: 2 };

function weightOf(miss: Miss): number {
  const { part = "", name = "" } = partRequirementOf(miss) ?? {};
  if (part === "variable" && isHiddenVariable(name)) return WEIGHT.hidden;
  if (part === "method") return WEIGHT.method;
  if (!part.startsWith("url")) return 1;
  const [wanted = "", sent = ""] = [miss.expected, miss.actual].map((url) => asText(url).slice(0, LONGEST_COMPARED));
  return WEIGHT.otherUrl + (WEIGHT.wholeUrl * distance(wanted, sent)) / Math.max(wanted.length, sent.length, 1);
}

/**
 * How far a stub is from matching a call. A wrong URL counts most, and counts more the more it differs. A wrong method
 * comes next. A stub that the run has removed gets a very large distance.
 */
export const stubDistance = (misses: Miss[]): number => misses.reduce((sum, each) => sum + weightOf(each), 0);

/** As in WireMock, a GET that matches no stub is answered with the file at its path in `__files/`, if there is one. */
function staticFile(service: Service, call: Call): HttpReply | undefined {
  if (call.method !== "GET") return undefined;
  const path = decodeSegment(call.resource || "/")
    .replace(/^\/__files\//, "/")
    .replace(/\/$/, "/index.html");
  const body = bodyFile(service, path);
  return body && { status: 200, headers: [["Content-Type", contentTypeOfFile(path)]], body };
}

const describe = ({ condition, expected, actual, difference }: Mismatch) => [
  `  ${condition}`,
  `    expected: ${asText(expected)}`,
  `    actual:   ${actual === null ? "(absent)" : asText(actual)}`,
  ...(difference ? [`    ${difference}`] : []),
];

export function unmatchedReply(service: Service, call: Call, nearest: MissedRule | undefined): HttpReply {
  const file = staticFile(service, call);
  if (file) return file;
  const isLive = nearest && stubDistance(nearest.misses) < WEIGHT.hidden;
  // Anyone can call the mock without a token, so mask the credentials that the nearest stub expects.
  const closest = isLive && describeMissedRule(nearest, new Secrets(service.settings.mask));
  const lines = [
    "Request was not matched",
    "=======================",
    "",
    `${call.method} ${urlOf(call)}`,
    "",
    ...(closest
      ? [`Closest stub: ${closest.name ?? closest.id}`, ...closest.mismatches.flatMap(describe)]
      : ["No response could be served as there are no stub mappings in this WireMock instance."]),
  ];
  return textReply(404, "text/plain; charset=utf-8", `${lines.join("\n")}\n`);
}
