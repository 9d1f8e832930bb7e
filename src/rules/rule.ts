import { didYouMean, InputError, inField } from "../core/errors.ts";
import type { RuleSpec, Stage } from "../schemas/rule.ts";
import type { Operation, Service } from "../services/service.ts";
import { compileWhen, type Matcher } from "./conditions/condition.ts";
import { seededRandom } from "./random.ts";
import { ReplyBuilder } from "./reply-builder.ts";

/** An operation by its id or alias. A service with only one needs no name. */
export function findOperation(service: Service, name: string | undefined, status: 400 | 404 = 400): Operation {
  const ids = service.operations.map(({ id }) => id);
  const operation =
    name === undefined ? (ids.length === 1 ? service.operations[0] : undefined) : service.operation(name);
  if (operation) return operation;
  const message =
    name === undefined
      ? `Name the operation: "${service.name}" has several, such as "${ids[0]}".`
      : `The service "${service.name}" has no operation "${name}".${didYouMean(name, ids)}`;
  throw new InputError(message, { status, field: "operation", value: name });
}

/** A rule compiled for one operation. */
export class Rule {
  readonly stage: Stage;
  readonly matcher: Matcher;
  readonly replies: ReplyBuilder[];
  readonly usesVariables: boolean;

  /** Throws an `InputError` for bad syntax. `check` also holds its replies to the contract. */
  constructor(
    readonly id: string,
    readonly spec: RuleSpec,
    service: Service,
    operation: Operation,
  ) {
    this.stage = spec.stage ?? "reply";
    this.matcher = compileWhen(spec.when);
    const specs = spec.replies ?? (spec.reply ? [spec.reply] : []);
    this.replies = specs.map((reply, index) =>
      inField(this.#field(index), () => new ReplyBuilder(service, operation, reply)),
    );
    this.usesVariables = this.matcher.usesVariables || this.replies.some((reply) => reply.usesVariables);
  }

  #field(index: number): string {
    return this.spec.replies ? `replies[${index}]` : "reply";
  }

  check(): this {
    for (const [index, reply] of this.replies.entries()) {
      // Before the reply is chosen, `data` changes the call, and need not fit the reply's schema.
      if (this.stage !== "before" || reply.spec.data === undefined) inField(this.#field(index), () => reply.check());
    }
    return this;
  }

  /** The reply for a hit, counted from 0, and its delay. Undefined for a rule that only counts. */
  replyFor(hit: number): { builder: ReplyBuilder; delayMs?: number } | undefined {
    const { order, seed = 0 } = this.spec;
    const count = this.replies.length;
    const index =
      order === "random"
        ? Math.floor(seededRandom(seed, hit) * count)
        : order === "cycle"
          ? hit % count
          : Math.min(hit, count - 1);
    const builder = this.replies[index];
    return builder && { builder, delayMs: builder.delayMs(seededRandom(seed + 1, hit)) };
  }
}
