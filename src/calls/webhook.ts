import type { Json } from "../core/json.ts";
import type { HeaderList } from "./reply.ts";

export interface Signing {
  /** Identifies the webhook. Every attempt to deliver it has the same id. */
  id: string;
  header: string;
  secret: string;
  secretEncoding?: "utf8" | "base64";
  /** `text`, `value` and `headers` are templates for the text to sign, the signature header, and further headers. */
  text?: string;
  value?: string;
  headers?: Record<string, string>;
  algorithm?: "sha1" | "sha256" | "sha384" | "sha512";
  encoding?: "hex" | "base64" | "base64url";
  prefix?: string;
}

/**
 * Refers to a request that a service's contract describes. If `name` is given, the request is a callback of the
 * operation, or an entry of the contract's `webhooks`.
 */
export interface ContractRequest {
  service: string;
  operation?: string;
  name?: string;
  data?: Json;
}

/** A request that the mock is to send, as a plain value. */
export interface Webhook {
  url: string;
  /** POST where absent. */
  method?: string;
  headers: HeaderList;
  body: Uint8Array;
  /** Set if the body has yet to be built from another service's contract. */
  of?: ContractRequest;
  sign?: Signing;
  delayMs?: number;
  timeoutMs?: number;
  retries?: number;
  retryDelayMs?: number;
  /** Why the webhook could not be built. Such a webhook is recorded in the journal, but not sent. */
  error?: string;
}
