import type { Service } from "../../protocols/service.ts";
import { catalogStub } from "../catalog/catalog-object.ts";
import { shippedEntries } from "../catalog/shipped.ts";
import { packOf } from "../catalog/versions.ts";
import type { Env } from "../env.ts";
import { isRefused } from "../refused.ts";
import { retrying } from "../retry.ts";
import type { CallResults } from "./call-request.ts";

/**
 * An object of the first release cannot be handed a service. Where a deploy has edited or added one, that object looks
 * for it among the uploads, and refuses the call as one to a deleted service. If these results say so, this lends the
 * shipped service to the catalog, where the object then finds it. The catalog drops loans when it restarts.
 */
export function lendToReleased(env: Env, service: Service, results: CallResults): Promise<void> | undefined {
  if (!results.some((result) => isRefused(result) && result.refused.endsWith("has been deleted."))) return undefined;
  const entry = shippedEntries().find(({ hash }) => hash === service.hash);
  const pack = packOf(service);
  return entry && pack && retrying(() => catalogStub(env).putService({ ...entry, isLent: true }, pack));
}
