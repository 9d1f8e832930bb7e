// Converts journaled calls to WireMock's JSON formats. Nothing is masked, because clients match on the values.

import { readCookies } from "../../calls/cookies.ts";
import { usualSpelling } from "../../calls/header-spelling.ts";
import type { HeaderList } from "../../calls/reply.ts";
import { rawQuery } from "../../calls/view.ts";
import { fromUtf8, toBase64 } from "../../core/bytes.ts";
import { groupBy } from "../../core/group-by.ts";
import { positionOf, type RunEntry, timeOf } from "../../journal/entry.ts";
import { secretsOfRules } from "../../journal/secrets/find.ts";
import { describeRule } from "../../journal/wording.ts";
import { addressOf, urlOf } from "../../wiremock/matchers/request-values.ts";
import { answeringStub, stubIdOf, wasMatched } from "./journal.ts";
import type { Stubs } from "./stubs.ts";

/** Clients parse an event's id as a UUID, so the call's position in the journal is encoded as one. */
export function eventIdOf({ id }: RunEntry): string {
  const { stamp, index } = positionOf(id);
  const digits = [stamp, index].map((number) => number.toString(16).padStart(15, "0")).join("");
  return digits.replace(/^(.{8})(.{4})(.{3})(.{3})/, "$1-$2-4$3-8$4-");
}

function byName<Value>(pairs: HeaderList, shape: (values: string[], name: string) => Value) {
  const groups = [...groupBy([...pairs], ([name]) => name)];
  const texts = (group: HeaderList) => group.map(([, value]) => value);
  return Object.fromEntries(groups.map(([name, group]) => [name, shape(texts(group), name)]));
}

const oneOrMany = (pairs: HeaderList) => byName(pairs, (values) => (values.length === 1 ? values[0] : values));
const parameters = (text: string) => byName([...new URLSearchParams(text)], (values, key) => ({ key, values }));
const content = (body: Uint8Array) => ({ body: fromUtf8(body), bodyAsBase64: toBase64(body) });

export function loggedRequest({ call, stamp }: RunEntry) {
  const { method, headers, body } = call;
  const url = urlOf(call);
  const isForm = /^application\/x-www-form-urlencoded/i.test(headers["content-type"] ?? "");
  return {
    url,
    absoluteUrl: new URL(call.url).origin + url,
    method,
    ...addressOf(call),
    headers: oneOrMany(Object.entries(headers).map(([name, value]) => [usualSpelling(name), value])),
    cookies: oneOrMany(readCookies(headers.cookie)),
    queryParams: parameters(rawQuery(call.url)),
    formParams: parameters(isForm ? fromUtf8(body) : ""),
    ...content(body),
    browserProxyRequest: false,
    loggedDate: Math.floor(stamp / 1000),
    loggedDateString: timeOf(stamp),
  };
}

/** WireMock reports the same placeholder stub for every unmatched call. This is the id of edgemock's placeholder. */
const NO_STUB_ID = "00000000-0000-0000-0000-000000000000";

/**
 * Typed clients need a complete stub in every event. This placeholder is used if the call has no stub, or if the caller
 * may not read the stub.
 */
function placeholderMapping(entry: RunEntry, stubs: Stubs) {
  const { reply, rule } = entry.answer ?? {};
  const id = stubIdOf(entry, stubs) ?? NO_STUB_ID;
  return {
    id,
    uuid: id,
    name: rule && describeRule(rule, secretsOfRules(stubs.admin.service)).name,
    request: { method: "ANY" },
    response: wasMatched(entry)
      ? { status: reply?.status ?? 200, fromConfiguredStub: true }
      : { status: 404, fromConfiguredStub: false },
  };
}

export function serveEvent(entry: RunEntry, stubs: Stubs) {
  const reply = entry.answer?.reply;
  const stub = answeringStub(entry, stubs);
  const [stubMapping = placeholderMapping(entry, stubs)] = stubs.readable(stub ? [stub] : []);
  return {
    id: eventIdOf(entry),
    request: loggedRequest(entry),
    responseDefinition: stubMapping.response,
    response: reply && { status: reply.status, headers: oneOrMany(reply.headers), ...content(reply.body) },
    wasMatched: wasMatched(entry),
    stubMapping,
  };
}
