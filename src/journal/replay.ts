import { withView } from "../calls/view.ts";
import { fromStrictUtf8, toBase64 } from "../core/bytes.ts";
import { InputError, orElse } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import { isObject, type Json } from "../core/json.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { decodeSegment } from "../core/text.ts";
import type { Answer } from "../rules/answer.ts";
import type { Condition, ReplySpec, RuleSpec } from "../schemas/rule.ts";
import type { Service } from "../services/service.ts";
import type { RunEntry } from "./entry.ts";
import { MASK, maskData, maskHeaders } from "./mask.ts";

/** A reply as the description that gives it again, byte for byte. */
export function replySpecOf({ reply, delayMs, network }: Omit<Answer, "source">, reveal = true): ReplySpec {
  const kept = reply.headers.filter(
    ([name, value]) => name.toLowerCase() !== "date" && (reveal || maskHeaders({ [name]: value })[name] === value),
  );
  const headers = [...groupBy(kept, ([name]) => name)].map(([name, group]) => [
    name,
    group.length > 1 ? group.map(([, value]) => value) : group[0]?.[1],
  ]);
  const isOtherCharset = reply.headers.some(([, value]) => /charset="?(?!"?utf-8)/i.test(value));
  const text = isOtherCharset ? undefined : fromStrictUtf8(reply.body);
  const content = text === undefined ? { bodyBase64: toBase64(reply.body) } : { body: text };
  return { status: reply.status, headers: Object.fromEntries(headers), ...content, delayMs, network };
}

function withoutMasked(data: Json): Json {
  if (Array.isArray(data)) return data.map(withoutMasked);
  if (!isObject(data)) return data;
  return Object.fromEntries(
    Object.entries(data).flatMap(([key, value]) => (value === MASK ? [] : [[key, withoutMasked(value)]])),
  );
}

/** Conditions that pick out this request. Credentials are no part of them unless revealed. */
function conditionsFor({ call, operation }: RunEntry, service: Service, reveal: boolean): Condition[] {
  return withView(call, (view) => {
    const conditions: Condition[] = [];
    if (service.type === "REST") {
      conditions.push({ path: true, equals: decodeSegment(call.resource) || "/" });
      const names = [...new Set(view.query.keys())].filter(
        (name) => reveal || JSON.stringify(maskData({ [name]: 0 }, true)).endsWith("0}"),
      );
      conditions.push(...names.map((name) => ({ query: name, equals: view.query.get(name) })));
    }
    if (call.body.length === 0) return conditions;
    const data = service.protocol.data(service.operation(operation ?? ""), view);
    if (data === null) return [...conditions, { body: true, equals: orElse(() => view.text, "") }];
    const shown = reveal ? data : withoutMasked(maskData(data));
    return [
      ...conditions,
      { jsonpath: "$", equalsJson: shown, allowExtra: JSON.stringify(shown) !== JSON.stringify(data) || undefined },
    ];
  });
}

/** Gathers recorded exchanges as rules that replay them. Equal requests become one rule with a sequence of replies. */
export class Replay {
  readonly #rules = new Map<string, RuleSpec & { replies: ReplySpec[] }>();
  #size = 0;

  constructor(readonly reveal: boolean) {}

  add(entry: RunEntry, service: Service | undefined): void {
    const { answer, operation } = entry;
    if (!service || !answer || operation === null || answer.source === "refusal" || answer.source === "error") return;
    const when = conditionsFor(entry, service, this.reveal);
    const key = JSON.stringify([service.name, operation, when]);
    const rule = this.#rules.get(key) ?? { service: service.name, operation, when, replies: [] };
    this.#size += answer.reply.body.length * 1.4 + (this.#rules.has(key) ? 200 : key.length);
    if (this.#size > LIMITS.bodyBytes) {
      throw new InputError(
        `These rules would pass the limit of ${inMiB(LIMITS.bodyBytes)} on a body. Export fewer calls at once.`,
        { status: 413 },
      );
    }
    this.#rules.set(key, rule);
    rule.replies.push(replySpecOf(answer, this.reveal));
  }

  get rules(): RuleSpec[] {
    return [...this.#rules.values()].map(({ replies, ...rule }) => {
      // A sequence repeats its last reply, so repeats at its end say nothing.
      const last = JSON.stringify(replies.at(-1));
      const length = replies.findLastIndex((reply) => JSON.stringify(reply) !== last) + 2;
      return length === 1 ? { ...rule, reply: replies[0] } : { ...rule, replies: replies.slice(0, length) };
    });
  }
}
