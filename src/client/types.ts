import type * as z from "zod";
import type { replySchema, runRuleSchema } from "../inputs/rule.ts";

/**
 * The types of your services' operations and data. `edgemock types` writes a file that adds your services to this
 * interface. Without that file the interface is empty, and the client accepts any name and any data.
 * @example
 * // The generated file holds a declaration like this one.
 * declare module "edgemock" {
 *   interface Services {
 *     quotes: { GetQuote: { request: { symbol?: string }; reply: { price?: number } } };
 *   }
 * }
 */
// biome-ignore lint/suspicious/noEmptyInterface: generated declarations merge into it
export interface Services {}

export interface OperationTypes {
  request: unknown;
  reply: unknown;
  /** The SOAP headers that the contract declares for the reply. If this is absent, any header is allowed. */
  replyHeaders?: unknown;
  /** A REST call's path and query parameters. */
  parameters?: unknown;
}

export type ServiceName = [keyof Services] extends [never] ? string : (keyof Services & string) | "invoke";
export type OperationsOf<Name> = Name extends keyof Services ? Services[Name] : Record<string, OperationTypes>;

/**
 * Describes a value by some of its fields, at any depth. A regular expression matches any text in which it finds a
 * match.
 * @example
 * type Order = { sku: string; customer: { name: string; email: string } };
 * const pattern: Pattern<Order> = { customer: { email: /@example\.com$/ } };
 */
export type Pattern<Data> = unknown extends Data
  ? unknown
  : Data extends readonly (infer Item)[]
    ? Pattern<Item>[]
    : Data extends object
      ? { [Key in keyof Data]?: Pattern<Data[Key]> }
      :
          | Data
          | RegExp
          | (Data extends string ? Date | Uint8Array : never)
          | (Data extends number | string ? bigint : never);

/** A pattern for a REST call's body and parameters. If both have a field of one name, the body's field is meant. */
type WithParameters<Data, Parameters> = unknown extends Data
  ? Pattern<Parameters>
  : Data extends readonly unknown[] | string | number | boolean | null
    ? Pattern<Data> | Pattern<Parameters>
    : Pattern<Data> & Pattern<Omit<Parameters, keyof Data>>;

/**
 * A pattern for calls to an operation. It names some fields of the body, and for REST also path and query parameters.
 * @example
 * type UpdateOrder = { request: { sku: string; quantity: number }; reply: unknown; parameters: { id: number } };
 * const pattern: CallPattern<UpdateOrder> = { id: 7, sku: /^TEST-/ };
 */
export type CallPattern<Types extends OperationTypes> = Types extends { parameters: infer Parameters }
  ? WithParameters<Types["request"], Parameters>
  : Pattern<Types["request"]>;

/** Some of a reply's fields. A field's value may also be a Liquid template, or null to leave the field out. */
export type ReplyData<Data> = unknown extends Data
  ? unknown
  :
      | (Data extends readonly (infer Item)[]
          ? ReplyData<Item>[]
          : Data extends object
            ? { [Key in keyof Data]?: ReplyData<Data[Key]> | null }
            : Data)
      | `${string}{${"{" | "%"}${string}`;

/**
 * A reply's SOAP headers. A header that the contract declares goes by its name, and any other by `{namespace}Name`. A
 * value of null leaves the header out.
 */
type SoapHeaders<Declared> = unknown extends Declared
  ? Record<string, unknown>
  : (string extends keyof Declared ? unknown : { [Name in keyof Declared]?: ReplyData<Declared[Name]> | null }) & {
      [name: `{${string}}${string}`]: unknown;
    };

/**
 * Describes what the mock answers to a call. `data` needs only the fields that the test cares about, since the mock
 * merges it into the operation's default reply.
 * @example
 * const slow: Reply = { data: { price: 12.5 }, delayMs: 200 };
 * const busy: Reply = { fault: { code: "Server", message: "Busy" } };
 * await getQuote.queue(busy, slow);
 */
export type Reply<Data = unknown, Headers = unknown> = Omit<z.input<typeof replySchema>, "data" | "soapHeaders"> & {
  data?: ReplyData<Data>;
  soapHeaders?: SoapHeaders<Headers>;
};
/**
 * Says which calls get which reply. It has the keys of a rule in `service.yaml`, and must name its service.
 * @example
 * const rule: Rule = {
 *   service: "quotes",
 *   operation: "GetQuote",
 *   when: { xpath: "//symbol", equals: "ACME" },
 *   times: 2,
 *   reply: { data: { price: 12.5 } },
 * };
 * await run.addRule(rule);
 */
export type Rule = z.input<typeof runRuleSchema>;

/**
 * How many calls a check expects. Give either `times`, or `atLeast` and `atMost`. The default is at least one call.
 * @example
 * const count: Count = { atLeast: 2, atMost: 4, waitMs: 4000 };
 * await getQuote.assertReceived({ symbol: "ACME" }, count);
 */
export interface Count {
  /** The exact number of calls. */
  times?: number;
  atLeast?: number;
  atMost?: number;
  /** The longest time to wait for the calls to arrive, in milliseconds. */
  waitMs?: number;
}
