import { withView } from "../calls/view.ts";
import { contentHash, fromStrictUtf8, toBase64, toUtf8 } from "../core/bytes.ts";
import { InputError, orElse } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import { type Json, mapMembers } from "../core/json.ts";
import { jsonPieces } from "../core/json-pieces.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { SLICE_LENGTH } from "../core/slices.ts";
import { decodeSegment } from "../core/text.ts";
import type { Condition, ReplySpec, RuleSpec } from "../inputs/rule.ts";
import type { Service } from "../protocols/service.ts";
import type { Answer } from "../rules/answer.ts";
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

const withoutMasked = (data: Json): Json =>
  mapMembers(data, (value, key) => (key !== undefined && value === MASK ? undefined : withoutMasked(value)));

/** A key that equal values share, and the length of their JSON. That of a large value is its hash, not a second copy. */
function fingerprint(value: unknown): { key: string; length: number } {
  let [key, length] = ["", 0];
  for (const piece of jsonPieces(value)) {
    length += piece.length;
    key += piece;
    if (key.length > SLICE_LENGTH) key = contentHash(toUtf8(key));
  }
  return { key, length };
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
    return [...conditions, { jsonpath: "$", equalsJson: shown, allowExtra: shown !== data || undefined }];
  });
}

/** Gathers recorded exchanges as rules that replay them. Equal requests become one rule with a sequence of replies. */
export class Replay {
  readonly #rules = new Map<string, RuleSpec & { replies: ReplySpec[] }>();
  #size = 0;

  constructor(readonly reveal: boolean) {}

  #grow(size: number): void {
    this.#size += size;
    if (this.#size <= LIMITS.bodyBytes) return;
    throw new InputError(
      `These rules would pass the limit of ${inMiB(LIMITS.bodyBytes)} on a body. Export fewer calls at once.`,
      { status: 413 },
    );
  }

  add(entry: RunEntry, service: Service | undefined): void {
    const { answer, operation } = entry;
    if (!service || !answer || operation === null || answer.source === "refusal" || answer.source === "error") return;
    this.#grow(answer.reply.body.length * 1.4);
    const when = conditionsFor(entry, service, this.reveal);
    const { key, length } = fingerprint([service.name, operation, when]);
    const rule = this.#rules.get(key) ?? { service: service.name, operation, when, replies: [] };
    this.#grow(this.#rules.has(key) ? 200 : length);
    this.#rules.set(key, rule);
    rule.replies.push(replySpecOf(answer, this.reveal));
  }

  get rules(): RuleSpec[] {
    return [...this.#rules.values()].map(({ replies, ...rule }) => {
      // A sequence repeats its last reply, so repeats at its end say nothing.
      const keys = replies.length > 1 ? replies.map((reply) => fingerprint(reply).key) : [];
      const length = keys.findLastIndex((key) => key !== keys.at(-1)) + 2;
      return length === 1 ? { ...rule, reply: replies[0] } : { ...rule, replies: replies.slice(0, length) };
    });
  }
}
