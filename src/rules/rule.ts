import { namesOf, ownOperations, type ServiceOperation } from "../contracts/operation.ts";
import { didYouMean, InputError, inField } from "../core/errors.ts";
import type { ReplySpec, RuleSpec, Stage } from "../inputs/rule.ts";
import type { Service } from "../protocols/service.ts";
import { newOwner, remembered } from "../replies/memory.ts";
import { ReplyBuilder } from "../replies/reply-builder.ts";
import { COUNT_NAMES } from "../replies/templates/scope.ts";
import { onlyChangesCall } from "./apply-reply.ts";
import { compileWhen, type Matcher } from "./conditions/condition.ts";
import { seededRandom } from "./random.ts";

/** Finds an operation by its id or alias. `name` may be left out if the service has only one operation. */
export function findOperation(service: Service, name: string | undefined, status: 400 | 404 = 400): ServiceOperation {
  const [first, second] = name === undefined ? ownOperations(service.operations) : [];
  const operation = name === undefined ? (second ? undefined : first) : service.operation(name);
  if (operation) return operation;
  const message =
    name === undefined
      ? `Name the operation: "${service.name}" has several${first ? `, such as "${first.id}"` : ""}.`
      : `The service "${service.name}" has no operation "${name}".${didYouMean(name, service.operations.flatMap(namesOf))}`;
  throw new InputError(message, { status, field: "operation", value: name });
}

/** A rule without its replies and `meta`. That is enough to decide whether the rule applies. */
export type Outline = Omit<RuleSpec, "reply" | "replies" | "meta">;

export const outlineOf = ({ reply, replies, meta, ...outline }: RuleSpec): Outline => outline;
export const repliesOf = ({ reply, replies }: RuleSpec): ReplySpec[] => replies ?? (reply ? [reply] : []);

/** Whether a rule sets variables, or may put counts of earlier calls, such as `INTERVAL_TOTAL_COUNT`, in a reply. */
export const isStateful = (spec: RuleSpec): boolean =>
  repliesOf(spec).some(
    (reply) => reply.set || (reply.template && reply.file) || COUNT_NAMES.test(JSON.stringify(reply)),
  );

/** A rule's replies, which may be too many and too large to keep in memory. */
interface Replies {
  count: number;
  /** Whether the rule uses variables, in its replies or in its conditions. */
  usesVariables: boolean;
  isStateful: boolean;
  read(): ReplySpec[];
}

/** Gives each of a rule's replies, compiled, to `visit`. Any `InputError` names the reply's field. */
function visitReplies(
  spec: RuleSpec,
  service: Service,
  operation: ServiceOperation,
  visit: (reply: ReplyBuilder) => void,
) {
  for (const [index, reply] of repliesOf(spec).entries())
    inField(spec.replies ? `replies[${index}]` : "reply", () => visit(new ReplyBuilder(service, operation, reply)));
}

/** Checks a whole rule, including its replies against the contract. Returns whether the rule uses variables. */
export function checkRule(spec: RuleSpec, service: Service, operation: ServiceOperation): boolean {
  let { usesVariables } = compileWhen(spec.when, service.ruleHooks);
  visitReplies(spec, service, operation, (reply) => {
    const field = (["webhooks", "claim"] as const).find((key) => reply.spec[key]);
    if (field && onlyChangesCall(spec.stage ?? "reply", reply)) {
      const subject = field === "claim" ? "A claim" : "A webhook";
      throw new InputError(`${subject} follows a reply, and this rule gives none. Use "stage: after".`, { field });
    }
    // Before the reply is chosen, `data` changes the call, and need not fit the reply's schema.
    if (spec.stage !== "before" || reply.spec.data === undefined) reply.check(spec.stage === "after");
    usesVariables ||= reply.usesVariables;
  });
  return usesVariables;
}

/** A rule compiled for one operation. Each of its replies is compiled when it is first used. */
export class CompiledRule {
  readonly stage: Stage;
  readonly matcher: Matcher;
  readonly usesVariables: boolean;
  readonly #owner = newOwner();

  constructor(
    readonly id: string,
    readonly spec: Outline,
    readonly service: Service,
    readonly operation: ServiceOperation,
    readonly replies: Replies,
  ) {
    this.stage = spec.stage ?? "reply";
    this.matcher = compileWhen(spec.when, service.ruleHooks);
    this.usesVariables = this.matcher.usesVariables || replies.usesVariables;
  }

  /** Compiles a rule whose whole `spec`, replies included, stays in memory. */
  static of(id: string, spec: RuleSpec, service: Service, operation: ServiceOperation): CompiledRule {
    const specs = repliesOf(spec);
    let usesVariables = false;
    visitReplies(spec, service, operation, (reply) => {
      usesVariables ||= reply.usesVariables;
    });
    return new CompiledRule(id, spec, service, operation, {
      count: specs.length,
      usesVariables,
      isStateful: isStateful(spec),
      read: () => specs,
    });
  }

  /**
   * The reply and its delay for the rule's hit number `hit`, counted from 0. Returns undefined for a rule that only
   * counts calls. Throws an `InputError` if the reply names a file that has since been removed from the service.
   */
  replyFor(hit: number): { builder: ReplyBuilder; delayMs?: number } | undefined {
    const { order, seed = 0 } = this.spec;
    const { count, read } = this.replies;
    if (count === 0) return undefined;
    const index =
      order === "random"
        ? Math.floor(seededRandom(seed, hit) * count)
        : order === "cycle"
          ? hit % count
          : Math.min(hit, count - 1);
    const compile = () => new ReplyBuilder(this.service, this.operation, read()[index] as ReplySpec);
    const builder = remembered(this.#owner + index, compile, ({ bytes }) => bytes);
    return { builder, delayMs: builder.delayMs(seededRandom(seed + 1, hit)) };
  }
}
