import type { CatalogObject } from "./catalog-object.ts";
import type { OperationObject } from "./operation/operation-object.ts";
import type { RunObject } from "./run-object.ts";

/** The Worker's bindings and settings. `docs/deploy.md` describes the settings. */
export interface Env {
  OPERATIONS: DurableObjectNamespace<OperationObject>;
  RUNS: DurableObjectNamespace<RunObject>;
  CATALOG: DurableObjectNamespace<CatalogObject>;
  CONTRACTS: KVNamespace;
  ASSETS?: Fetcher;
  ADMIN_TOKEN?: string;
  OPEN_ACCESS?: string | boolean;
  /** Set by the local server: the host names that control requests may use, besides loopback's. */
  LOCAL_HOSTS?: string;
  APP_CONTEXT?: string;
  RUN_TTL_SECONDS?: string | number;
  ALLOWED_UPSTREAMS?: string | string[];
  INVOKE_UPSTREAM?: string;
  LOG_CALLS?: string | boolean;
}

export const isOn = (setting: string | boolean | undefined): boolean => String(setting).toLowerCase() === "true";
