// Builds the two halves of a rule that replays a recorded call: its conditions and its reply.
import { headerOf } from "../calls/reply.ts";
import { withView } from "../calls/view.ts";
import { fromStrictUtf8, toBase64 } from "../core/bytes.ts";
import { orElse } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import { isObject, type Json, mapMembers, own } from "../core/json.ts";
import { escapeRegex } from "../core/regex.ts";
import { decodeSegment } from "../core/text.ts";
import type { Condition, ReplySpec } from "../inputs/rule.ts";
import type { Service } from "../protocols/service.ts";
import type { Answer } from "../rules/answer.ts";
import { maskedBytes } from "./body.ts";
import type { RunEntry } from "./entry.ts";
import { MASK, Secrets } from "./secrets/secrets.ts";

/** Turns a recorded reply into a rule's reply that reproduces it byte for byte, except that secrets are masked. */
export function replySpecOf(
  { reply, delayMs, network, signature }: Omit<Answer, "source">,
  secrets = new Secrets(),
): ReplySpec {
  const kept = reply.headers.flatMap(([name, value]) => {
    const shown = secrets.headers({ [name]: value })[name] ?? "";
    const isLeftOut = name.toLowerCase() === "date" || (shown !== value && secrets.isSecretHeader(name, value));
    return isLeftOut ? [] : [[name, shown] as const];
  });
  const body = maskedBytes(reply.body, headerOf(reply.headers, "content-type"), secrets);
  const headers = [...groupBy(kept, ([name]) => name)].map(([name, group]) => [
    name,
    group.length > 1 ? group.map(([, value]) => value) : group[0]?.[1],
  ]);
  const isOtherCharset = reply.headers.some(([, value]) => /charset="?(?!"?utf-8)/i.test(value));
  const text = isOtherCharset ? undefined : fromStrictUtf8(body);
  const content = text === undefined ? { bodyBase64: toBase64(body) } : { body: text };
  return { status: reply.status, headers: Object.fromEntries(headers), ...content, delayMs, network, signature };
}

const MOST_PIECES = 20;

/**
 * Returns `data` without the values that masking changed. Conditions compare arrays item by item, so an array is
 * dropped entirely if one of its items is dropped.
 */
export function withoutMasked(data: Json, masked: Json | undefined): Json | undefined {
  if (data === masked) return data;
  if (isObject(data) && isObject(masked))
    return mapMembers(data, (value, key = "") => withoutMasked(value, own(masked, key)));
  if (!Array.isArray(data) || !Array.isArray(masked)) return undefined;
  const items = data.map((item, index) => withoutMasked(item, masked[index]));
  return items.includes(undefined) ? undefined : (items as Json[]);
}

/** Returns conditions that match this call, whatever values its secrets have. */
export function conditionsFor(
  { call, operation }: RunEntry,
  service: Service,
  secrets: Secrets | undefined,
): Condition[] {
  return withView(call, (view) => {
    const data = call.body.length === 0 ? null : service.protocol.data(service.operation(operation ?? ""), view);
    secrets?.findInData(data);
    const mask = (text: string) => secrets?.text(text) ?? text;
    const conditions: Condition[] = [service.ruleHooks.methodCondition?.(call.method) ?? []].flat();
    if (service.type === "REST") {
      const path = decodeSegment(call.resource) || "/";
      const pieces = mask(path).split(MASK);
      conditions.push(
        mask(path) === path
          ? { path: true, equals: path }
          : { path: true, matches: `^${pieces.map(escapeRegex).join(".+")}$` },
      );
      for (const name of new Set(view.query.keys())) {
        const value = view.query.get(name);
        const pair = `?${name}=${value}`;
        if (mask(pair) === pair) conditions.push({ query: name, equals: value });
      }
    }
    if (call.body.length === 0) return conditions;
    if (data === null) {
      const text = orElse(() => view.text, "");
      const masked = mask(text);
      if (masked === text) return [...conditions, { body: true, equals: text }];
      const pieces = masked.split(/"?\*\*\*"?/).filter(Boolean);
      return [
        ...conditions,
        ...pieces.slice(0, MOST_PIECES).map((piece) => ({ body: true as const, contains: piece })),
      ];
    }
    const shown = withoutMasked(data, secrets?.data(data) ?? data);
    if (shown === undefined) return conditions;
    return [...conditions, { jsonpath: "$", equalsJson: shown, allowExtra: shown !== data || undefined }];
  });
}
