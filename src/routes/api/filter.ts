import { InputError } from "../../core/errors.ts";
import type { Service } from "../../protocols/service.ts";
import { findOperation } from "../../rules/rule.ts";
import { findService } from "../../state/catalog/services.ts";
import type { Env } from "../../state/env.ts";
import type { MemberFilter, RunHandle } from "../../state/run/run-handle.ts";
import { requireService } from "../lookup.ts";

/** Narrows a run to a service or an operation. A misspelt name is an error, so that it cannot pass for "no calls". */
export async function memberFilter(
  run: RunHandle,
  { service: name, operation }: { service?: string; operation?: string },
): Promise<MemberFilter> {
  if (name === undefined) return (member) => operation === undefined || member.operation === operation;
  const matches =
    (id: string | undefined): MemberFilter =>
    (member) =>
      member.service === name && (id === undefined || member.operation === id);
  try {
    const service = await requireService(run.env, name, 400);
    return matches(operation === undefined ? undefined : findOperation(service, operation).id);
  } catch (error) {
    // The journal outlives a service or operation that is deleted.
    if (error instanceof InputError && (await run.members(matches(operation))).length > 0) return matches(operation);
    throw error;
  }
}

/** Looks each service up once while a journal is read, so that a long reading spends no more requests on the catalog. */
export function serviceFinder(env: Env): (name: string) => Promise<Service | undefined> {
  const found = new Map<string, Service | undefined>();
  return async (name) => {
    if (!found.has(name)) found.set(name, await findService(env, name));
    return found.get(name);
  };
}
