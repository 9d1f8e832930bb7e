import type { HttpReply } from "../calls/reply.ts";
import type { Sending } from "../calls/sending.ts";
import type { Webhook } from "../calls/webhook.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { InputError, inField } from "../core/errors.ts";
import { type Json, type JsonObject, withDigits } from "../core/json.ts";
import type { ReplySpec } from "../inputs/rule.ts";
import { noExamples } from "../protocols/draft.ts";
import type { Facts } from "../protocols/facts.ts";
import { nativeCompilerOf, type ReplyMessage } from "../protocols/rule-hooks.ts";
import type { Service } from "../protocols/service.ts";
import { compileClaims } from "./claims.ts";
import { compileField, DescribedMessage, hasContent, NAMES_VARIABLES } from "./described-message.ts";
import { OVERHEAD_BYTES } from "./reply-cache.ts";
import { signed } from "./signature.ts";
import { WebhookBuilder } from "./webhook-builder.ts";

/** A reply as a user describes it, compiled for one operation: its message, variables, claims and webhooks. */
export class ReplyBuilder {
  readonly hasContent: boolean;
  /** Whether this only adds to the reply that the call would get anyway, such as a delay, a header or a webhook. */
  readonly addsToDefault: boolean;
  readonly usesVariables: boolean;
  readonly claims: ReturnType<typeof compileClaims>;
  readonly #message: ReplyMessage<Facts>;
  readonly #set: ReturnType<typeof compileField>;
  readonly #webhooks: WebhookBuilder[];
  #data?: ReturnType<typeof compileField>;

  /** Throws an `InputError` for bad syntax or a missing file. Only `check` compares the reply with the contract. */
  constructor(
    readonly service: Service,
    readonly operation: ServiceOperation,
    readonly spec: ReplySpec,
  ) {
    const { template, native } = spec;
    if (spec.example !== undefined && !(service.type === "REST" && service.hasContract)) throw noExamples();
    if (spec.signature && !service.settings.signReplies)
      throw new InputError('The service signs no reply. Set "signReplies" in its service.yaml.', {
        field: "signature",
      });
    if (spec.mtom && service.type !== "SOAP") throw new InputError("Only a SOAP reply can be MTOM.", { field: "mtom" });
    this.#message =
      native === undefined
        ? new DescribedMessage(service, operation, spec)
        : inField("native", () => nativeCompilerOf(service.ruleHooks).reply(native));
    this.#set = compileField(service, spec, "set");
    this.#webhooks = (spec.webhooks ?? []).map((webhook, index) =>
      inField(`webhooks[${index}]`, () => new WebhookBuilder(service, operation, webhook, template)),
    );
    this.claims = compileClaims(spec.claim);
    this.hasContent = hasContent(spec);
    this.addsToDefault = !this.hasContent && (spec.status ?? 0) < 300 && (spec.network ?? "drip") === "drip";
    this.usesVariables =
      Boolean(spec.set) ||
      [this.#message, ...this.#webhooks].some(({ usesVariables }) => usesVariables) ||
      Boolean((template || spec.claim) && NAMES_VARIABLES.test(JSON.stringify(spec)));
  }

  /** Roughly how much memory this builder takes. */
  get bytes(): number {
    return OVERHEAD_BYTES + this.#message.bytes;
  }

  /** Checks the reply against the contract. `isChange` says that it will edit another reply, which is not known yet. */
  check(isChange = false): void {
    this.#message.check(isChange);
    for (const [index, webhook] of this.#webhooks.entries())
      inField(`webhooks[${index}]`, () => signed(webhook.build()));
  }

  /** With `previous`, this changes a reply that was already chosen. */
  build(facts: Facts, previous?: HttpReply): HttpReply {
    return this.#message.build(facts, previous);
  }

  /** The webhooks to send after `reply`: the `earlier` ones from other rules, and then this reply's own. */
  webhooks(facts: Facts, reply: HttpReply, earlier?: Webhook[]): Webhook[] | undefined {
    const own = [
      ...(this.#message.webhooks?.(facts) ?? []),
      ...this.#webhooks.map((webhook) => webhook.after(facts, reply)),
    ];
    return own.length === 0 ? earlier : [...(earlier ?? []), ...own];
  }

  /** `delayMs` is what `delayMs()` gave for this call. */
  sending(facts: Facts, delayMs: number | undefined): Sending {
    const ofMessage = this.#message.sending?.(facts);
    const { network = ofMessage?.network, verbatim } = this.spec;
    const { signature = verbatim && this.service.settings.signReplies ? "none" : undefined } = this.spec;
    return { ...ofMessage, delayMs: delayMs ?? ofMessage?.delayMs, network, signature };
  }

  /** The run variables that this reply sets. */
  variables(facts: Facts): JsonObject {
    return (this.#set(facts) ?? {}) as JsonObject;
  }

  /** What a `before` rule merges into the call's data. */
  data(facts: Facts): Json {
    this.#data ??= compileField(this.service, this.spec, "data");
    return withDigits(this.#data(facts));
  }

  delayMs(random: number): number | undefined {
    const { delayMs } = this.spec;
    return typeof delayMs === "object" ? Math.round(delayMs.min + random * (delayMs.max - delayMs.min)) : delayMs;
  }
}
