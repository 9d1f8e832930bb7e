// Turns journaled calls into rules that replay the recorded replies (the export with `format=rules`).
import { contentHash, toUtf8 } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import { groupBy } from "../core/group-by.ts";
import { jsonPieces } from "../core/json-pieces.ts";
import { inMiB, LIMITS } from "../core/limits.ts";
import { sizeOf } from "../core/size.ts";
import { SLICE_LENGTH } from "../core/slices.ts";
import type { Condition, ReplySpec, RuleSpec } from "../inputs/rule.ts";
import type { Service } from "../protocols/service.ts";
import type { RunEntry } from "./entry.ts";
import { conditionsFor, replySpecOf } from "./replay.ts";
import { secretsOf } from "./secrets/find.ts";
import { conditionFor, type Traits, traitsOf } from "./traits.ts";

/** A header with more distinct values than this, among calls with equal content, is assumed to be a counter or id. */
const MOST_VALUES = 20;
const MOST_NAMED = 5;

/**
 * Returns a key that is the same for equal values, and the length of the value's JSON. A large value is hashed, so that
 * the key is not a second copy of it.
 */
function fingerprint(value: unknown): { key: string; length: number } {
  let [key, length] = ["", 0];
  for (const piece of jsonPieces(value)) {
    length += piece.length;
    key += piece;
    if (key.length > SLICE_LENGTH) key = contentHash(toUtf8(key));
  }
  return { key, length };
}

interface Exchange {
  reply: ReplySpec;
  /** Two replies have the same `bytesKey` if they are identical, and the same `dataKey` if status and data agree. */
  bytesKey: string;
  dataKey: string;
  /** The traits in which the call differs from the first call of its group. Undefined marks a missing trait. */
  changes: Map<string, string | undefined>;
}

/** The calls to one operation that have the same content. */
interface Group {
  rule: RuleSpec & { when: Condition[] };
  first: Traits;
  /** The traits that a condition must not test, because a replayed call may not have the same value again. */
  unstable: Set<string>;
  exchanges: Exchange[];
}

const differ = (exchanges: Exchange[], key: "bytesKey" | "dataKey") =>
  exchanges.some((each) => each[key] !== exchanges[0]?.[key]);

/** The names of the traits in which any of these calls differs from the first call of its group. */
const changedTraits = (exchanges: Exchange[]) => [...new Set(exchanges.flatMap(({ changes }) => [...changes.keys()]))];

/** A rule repeats the last of its `replies`, so trailing repeats are dropped: A, B, B, B becomes A, B. */
function repliesOf(exchanges: Exchange[]): Pick<RuleSpec, "reply" | "replies"> {
  const length = exchanges.findLastIndex(({ bytesKey }) => bytesKey !== exchanges.at(-1)?.bytesKey) + 2;
  const replies = exchanges.slice(0, length).map(({ reply }) => reply);
  return length === 1 ? { reply: replies[0] } : { replies };
}

/**
 * Splits the exchanges by one stable header after another. It stops when all calls in a part got the same reply, or
 * when no header tells them apart.
 */
function* splitByHeaders(
  group: Group,
  exchanges: Exchange[],
  when: Condition[],
): Generator<{ when: Condition[]; exchanges: Exchange[] }> {
  const keys = differ(exchanges, "bytesKey") ? changedTraits(exchanges) : [];
  const splits = keys
    .filter((key) => !group.unstable.has(key))
    .map((key) => ({
      key,
      parts: groupBy(exchanges, ({ changes }) => (changes.has(key) ? changes.get(key) : group.first.get(key)?.value)),
    }));
  const [best] = splits
    .filter(({ parts }) => parts.size > 1 && parts.size <= MOST_VALUES)
    .sort((a, b) => a.parts.size - b.parts.size);
  if (!best) yield { when, exchanges };
  else
    for (const [value, part] of best.parts)
      yield* splitByHeaders(group, part, [...when, conditionFor(best.key, value)]);
}

/** The names of the traits in which some of these calls differ. */
function differences(exchanges: Exchange[]): string[] {
  const stateOf = ({ changes }: Exchange, key: string) => changes.has(key) && changes.get(key);
  return changedTraits(exchanges).filter((key) => new Set(exchanges.map((each) => stateOf(each, key))).size > 1);
}

export class Recording {
  readonly #groups = new Map<string, Group>();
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
    const { answer, operation: id } = entry;
    if (!service || !answer || id === null || answer.source === "refusal" || answer.source === "error") return;
    this.#grow(answer.reply.body.length * 1.4);
    const secrets = this.reveal ? undefined : secretsOf(entry, service);
    const when = conditionsFor(entry, service, secrets);
    const traits = traitsOf(entry.call, secrets);
    const { key, length } = fingerprint([service.name, id, when]);
    const known = this.#groups.get(key);
    const group: Group = known ?? {
      rule: { service: service.name, operation: id, when },
      first: traits,
      unstable: new Set(),
      exchanges: [],
    };
    this.#groups.set(key, group);

    const changes: Exchange["changes"] = new Map();
    for (const name of new Set([...group.first.keys(), ...traits.keys()])) {
      const [first, own] = [group.first.get(name), traits.get(name)];
      if (first?.value !== own?.value) changes.set(name, own?.value);
      if (first?.isStable === false || own?.isStable === false) group.unstable.add(name);
    }
    this.#grow(known ? 200 + sizeOf([...changes.values()]) / 2 : length);
    const reply = replySpecOf(answer, secrets);
    const operation = service.operation(id);
    const data = (operation && service.replies.replyData(operation, answer.reply)) ?? reply.body ?? reply.bodyBase64;
    const hash = (value: unknown) => contentHash(toUtf8(fingerprint(value).key));
    group.exchanges.push({ reply, bytesKey: hash(reply), dataKey: hash([reply.status, data]), changes });
  }

  /**
   * Calls that no condition can tell apart become one rule with a sequence of replies. There is a warning if such calls
   * differ in a secret or volatile header, since that header and not the order may have decided the reply.
   */
  finish(): { rules: RuleSpec[]; warnings: string[] } {
    const rules: RuleSpec[] = [];
    const warnings = new Set<string>();
    for (const group of this.#groups.values()) {
      const { rule, exchanges: all } = group;
      const parts = [...splitByHeaders(group, all, rule.when)];
      for (const { when, exchanges } of parts) {
        rules.push({ ...rule, when, ...repliesOf(exchanges) });
        const names = differ(exchanges, "dataKey") ? differences(exchanges).slice(0, MOST_NAMED) : [];
        if (names.length > 0)
          warnings.add(
            `${rule.service} ${rule.operation}: Calls with the same content got different replies, which will be replayed in the recorded order. ` +
              `The calls differ only in what is secret or changes with each call: ${names.join(", ")}. ` +
              "If one of these decides the reply, add a condition on it.",
          );
      }
      // The header that split the calls may be an id after all. So add a fallback rule, which gives the replies in the
      // recorded order to calls with a value that was never recorded.
      if (parts.length > 1)
        rules.push({ ...rule, name: "Other headers than were recorded", priority: -1, ...repliesOf(all) });
    }
    return { rules, warnings: [...warnings] };
  }
}
