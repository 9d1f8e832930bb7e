/** The Worker's bindings and settings. `docs/deploy.md` describes the settings. */
export interface Env {
  OPERATIONS: DurableObjectNamespace;
  RUNS: DurableObjectNamespace;
  CATALOG: DurableObjectNamespace;
  CONTRACTS: KVNamespace;
  ASSETS?: Fetcher;
  ADMIN_TOKEN?: string;
  OPEN_ACCESS?: string | boolean;
  /** Set by the local server: the host names that control requests may use, besides the loopback names. */
  LOCAL_HOSTS?: string;
  /** Set by the local server: the secret with which it hands the Worker new services. */
  LOCAL_KEY?: string;
  /** Set by `edgemock serve`: access to its folder of services. `cli/live-folder.ts` answers these requests. */
  LOCAL_FOLDER?: Fetcher;
  /** Set by a local server that keeps no state, and so binds no Durable Objects. */
  LOCAL_MEMORY?: string;
  /** Set by a local server if the service at "/" is to get every request that lacks the context prefix. */
  LOCAL_ROOT_FIRST?: string;
  /** Set by a local server if the admin API that imitates another tool needs no token, whatever the host name. */
  LOCAL_ADMIN_ON_ANY_HOST?: string;
  /** Set by a local server: host names that are allowed as upstreams on any port. "*" stands for any text. */
  LOCAL_UPSTREAM_HOSTS?: string;
  /** Set by `edgemock serve`, which shows the Worker's warnings in its terminal. */
  LOCAL_WARNINGS?: string;
  PUBLIC_URL?: string;
  APP_CONTEXT?: string;
  RUN_TTL_SECONDS?: string | number;
  ALLOWED_UPSTREAMS?: string | string[];
  RESOURCES?: string | boolean;
  LOG_CALLS?: string | boolean;
}

export const isOn = (setting: string | boolean | undefined): boolean => String(setting).toLowerCase() === "true";

/** The token is trimmed because `wrangler secret put` keeps the line break of a piped value. */
export const adminToken = (env: Env): string | undefined => env.ADMIN_TOKEN?.trim() || undefined;
