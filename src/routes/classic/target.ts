import type { ServiceOperation } from "../../contracts/operation.ts";
import type { Service } from "../../protocols/service.ts";
import { DEFAULT_RUN } from "../../state/address.ts";
import { RunHandle } from "../../state/run/run-handle.ts";
import { authorise } from "../access.ts";
import type { Exchange } from "../exchange.ts";
import { controlledService, operationInPath } from "../lookup.ts";

export const OPERATION_PATH = "/services/:type/:name/operations/:operation";

export interface ClassicTarget {
  service: Service;
  operation: ServiceOperation;
  run: RunHandle;
}

/** Authorises a request to the classic API, and returns the service, operation and run that it addresses. */
export async function targetOf(exchange: Exchange): Promise<ClassicTarget> {
  const run = exchange.namedRun ?? DEFAULT_RUN;
  await authorise(exchange, run);
  const service = await controlledService(exchange);
  const operation = operationInPath(service, exchange.param("operation"));
  return { service, operation, run: new RunHandle(exchange.env, run) };
}
