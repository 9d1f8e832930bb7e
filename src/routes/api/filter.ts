import { InputError } from "../../core/errors.ts";
import type { Service } from "../../protocols/service.ts";
import { findOperation } from "../../rules/rule.ts";
import { isInScope, type OperationScope } from "../../state/address.ts";
import { findService } from "../../state/catalog/services.ts";
import type { Env } from "../../state/env.ts";
import type { MemberFilter, RunHandle } from "../../state/run/run-handle.ts";
import { requireService } from "../lookup.ts";

/** Narrows a run to a service or an operation. A misspelt name is an error, so that it cannot pass for "no calls". */
export async function scopeInQuery(
  run: RunHandle,
  { service: name, operation }: OperationScope,
): Promise<OperationScope> {
  const given = { service: name, operation };
  if (name === undefined) return given;
  try {
    const service = await requireService(run.env, name, 400);
    return { service: name, operation: operation === undefined ? undefined : findOperation(service, operation).id };
  } catch (error) {
    // The journal outlives a service or operation that is deleted.
    if (error instanceof InputError && (await run.members((member) => isInScope(member, given))).length > 0)
      return given;
    throw error;
  }
}

export async function memberFilter(run: RunHandle, query: OperationScope): Promise<MemberFilter> {
  const scope = await scopeInQuery(run, query);
  return (member) => isInScope(member, scope);
}

/** Looks each service up once while a journal is read, so that a long reading spends no more requests on the catalog. */
export function serviceFinder(env: Env): (name: string) => Promise<Service | undefined> {
  const found = new Map<string, Service | undefined>();
  return async (name) => {
    if (!found.has(name)) found.set(name, await findService(env, name));
    return found.get(name);
  };
}
