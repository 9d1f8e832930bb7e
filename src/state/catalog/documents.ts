import type { ContractDocument } from "../../protocols/service.ts";
import type { Env } from "../env.ts";

/**
 * Reads a contract document from KV. The key is the hash of the content, so a value is never stale. KV is only a cache:
 * on a miss or an error, this returns the original from the pack and writes it to KV.
 */
export async function readDocument(
  env: Env,
  context: ExecutionContext,
  document: ContractDocument,
): Promise<Uint8Array> {
  const key = `v1/${document.hash}`;
  const stored = await env.CONTRACTS.get(key, "arrayBuffer").catch(() => null);
  if (stored) return new Uint8Array(stored);
  const original = document.original();
  // KV takes one write a second to a key, and answers 429 to more.
  context.waitUntil(env.CONTRACTS.put(key, original).catch(() => {}));
  return original;
}
