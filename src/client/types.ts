import type * as z from "zod";
import type { replySchema, runRuleSchema } from "../inputs/rule.ts";

/**
 * Your services' operations and data. It is empty until the file that `edgemock types` writes adds to it, and until
 * then any name and any data are allowed.
 */
// biome-ignore lint/suspicious/noEmptyInterface: generated declarations merge into it
export interface Services {}

export interface OperationTypes {
  request: unknown;
  reply: unknown;
  /** The SOAP headers that the reply declares. Where this is absent, any are allowed. */
  replyHeaders?: unknown;
  /** A REST call's path and query parameters. */
  parameters?: unknown;
}

export type ServiceName = [keyof Services] extends [never] ? string : (keyof Services & string) | "invoke";
export type OperationsOf<Name> = Name extends keyof Services ? Services[Name] : Record<string, OperationTypes>;

/** Some of a value's fields. A regular expression stands for any text that it finds. */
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

/** The body's fields, and the parameters whose names the body does not use. */
type WithParameters<Data, Parameters> = unknown extends Data
  ? Pattern<Parameters>
  : Data extends readonly unknown[] | string | number | boolean | null
    ? Pattern<Data> | Pattern<Parameters>
    : Pattern<Data> & Pattern<Omit<Parameters, keyof Data>>;

/** A pattern for calls to an operation. */
export type CallPattern<Types extends OperationTypes> = Types extends { parameters: infer Parameters }
  ? WithParameters<Types["request"], Parameters>
  : Pattern<Types["request"]>;

/** Some of a reply's fields. Any of them may be a Liquid template, or null to leave it out. */
export type ReplyData<Data> = unknown extends Data
  ? unknown
  :
      | (Data extends readonly (infer Item)[]
          ? ReplyData<Item>[]
          : Data extends object
            ? { [Key in keyof Data]?: ReplyData<Data[Key]> | null }
            : Data)
      | `${string}{${"{" | "%"}${string}`;

/** Declared headers by name, and any other as `{namespace}Name`. null leaves one out. */
type SoapHeaders<Declared> = unknown extends Declared
  ? Record<string, unknown>
  : (string extends keyof Declared ? unknown : { [Name in keyof Declared]?: ReplyData<Declared[Name]> | null }) & {
      [name: `{${string}}${string}`]: unknown;
    };

export type Reply<Data = unknown, Headers = unknown> = Omit<z.input<typeof replySchema>, "data" | "soapHeaders"> & {
  data?: ReplyData<Data>;
  soapHeaders?: SoapHeaders<Headers>;
};
export type Rule = z.input<typeof runRuleSchema>;

export interface Count {
  times?: number;
  atLeast?: number;
  atMost?: number;
  /** How long to wait for the calls to arrive. */
  waitMs?: number;
}
