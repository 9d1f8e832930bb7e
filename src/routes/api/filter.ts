import { InputError } from "../../core/errors.ts";
import type { Service } from "../../protocols/service.ts";
import { findOperation } from "../../rules/rule.ts";
import { isInScope, type OperationScope } from "../../state/address.ts";
import { findService } from "../../state/catalog/services.ts";
import type { Env } from "../../state/env.ts";
import type { MemberFilter, RunHandle } from "../../state/run/run-handle.ts";
import { requireService } from "../lookup.ts";

/** Resolves a query's `service` and `operation`. A misspelt name is an error, so it cannot look like "no calls". */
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
    // The service or operation may have been deleted while its calls are still in the journal.
    if (error instanceof InputError && (await run.members((member) => isInScope(member, given))).length > 0)
      return given;
    throw error;
  }
}

export async function memberFilter(run: RunHandle, query: OperationScope): Promise<MemberFilter> {
  const scope = await scopeInQuery(run, query);
  return (member) => isInScope(member, scope);
}

/** Returns a lookup that caches each service, so that reading a long journal makes no repeated catalog requests. */
export function serviceFinder(env: Env): (name: string) => Promise<Service | undefined> {
  const found = new Map<string, Service | undefined>();
  return async (name) => {
    if (!found.has(name)) found.set(name, await findService(env, name));
    return found.get(name);
  };
}
