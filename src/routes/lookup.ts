import { builtInNamed } from "../compiler/service-kinds.ts";
import type { Links } from "../contracts/links.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { didYouMean, InputError } from "../core/errors.ts";
import type { Service } from "../protocols/service.ts";
import { findOperation } from "../rules/rule.ts";
import { currentCatalog } from "../state/catalog/catalog-copy.ts";
import { findService } from "../state/catalog/services.ts";
import type { Env } from "../state/env.ts";
import type { Exchange } from "./exchange.ts";

/** `status` is 404 for a name in a URL, and 400 for one in a body. */
export async function requireService(env: Env, name: string, status: 400 | 404): Promise<Service> {
  const service = await findService(env, name);
  if (service) return service;
  const known = (await currentCatalog(env)).entries.map((entry) => entry.name);
  const hint = didYouMean(name, known) || " Add one to responses/, or upload one with PUT /api/services/{name}.";
  throw new InputError(`There is no service "${name}".${hint}`, { status, field: "service", value: name });
}

async function serviceOfType(
  exchange: Exchange,
  accepts: (type: string, service: Service) => boolean,
): Promise<Service> {
  const service = await requireService(exchange.env, exchange.param("name"), 404);
  if (accepts(exchange.param("type").toUpperCase(), service)) return service;
  throw new InputError(
    `"${service.name}" is a ${service.type} service. Use /services/${service.type}/${service.name}.`,
    { status: 404 },
  );
}

/** The service of a `/services/{type}/{name}` URL. */
export const serviceInPath = (exchange: Exchange): Promise<Service> =>
  serviceOfType(exchange, (type, service) => type === service.type);

/** Like `serviceInPath`, but for the classic API's control routes, where `{type}` may be either `SOAP` or `REST`. */
export const controlledService = (exchange: Exchange): Promise<Service> =>
  serviceOfType(exchange, (type) => type === "SOAP" || type === "REST");

export const operationInPath = (service: Service, name: string): ServiceOperation => findOperation(service, name, 404);

export function linksOf(base: string, { type, name }: Pick<Service, "type" | "name">): Links & { endpoint: string } {
  const service = `${base}/services/${type}/${encodeURIComponent(name)}`;
  const ownEndpoint = builtInNamed(name)?.endpoint;
  return { base, service, endpoint: ownEndpoint ? base + ownEndpoint : `${service}/endpoint` };
}
