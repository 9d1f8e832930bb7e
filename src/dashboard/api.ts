import { useCallback, useEffect, useState } from "preact/hooks";
import { EdgemockError, Http, path, type RequestOptions } from "../client/http.ts";

const TOKEN_KEY = "edgemock-token";
export const SIGN_IN_NEEDED = "edgemock-sign-in";

/** Kept for this tab only. */
export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY) ?? undefined,
  set: (value: string) => sessionStorage.setItem(TOKEN_KEY, value),
  /** Drafts go too, since they may hold credentials. */
  clear: () => sessionStorage.clear(),
};

/** The run that a run's own token is limited to. */
export const runOfToken = (): string | undefined => /^em~([^~]+)~/.exec(token.get() ?? "")?.[1];

/** The mock's address, with the context or a proxy's path if the dashboard was opened below one. */
export const MOCK_URL = location.origin + location.pathname.replace(/(\/runs\/[^/]+)?\/$/, "");

export const http = () => new Http(MOCK_URL, token.get());

export async function request<Result = undefined>(
  method: string,
  route: string,
  options?: RequestOptions,
): Promise<Result> {
  try {
    return await http().request<Result>(method, route, options);
  } catch (error) {
    if (error instanceof EdgemockError && error.status === 401) dispatchEvent(new Event(SIGN_IN_NEEDED));
    throw error;
  }
}

/** The routes that describe one operation, as a run sees it. */
export const operationRoute = (run: string, service: string, id: string): string =>
  path`/api/runs/${run}/services/${service}/operations/${id}`;

export const serviceRuleRoute = (service: string, id: string): string => path`/api/services/${service}/rules/${id}`;

export interface Loaded<Value> {
  value?: Value;
  error?: Error;
  reload(): void;
}

/**
 * Reads a route, and reads it again when it changes or on `reload`. With no route it reads nothing. With `onReturn`, also
 * when the user comes back to the tab: one that is only left open asks for nothing.
 */
export function useApi<Value>(route: string | undefined, { onReturn = false } = {}): Loaded<Value> {
  const [state, setState] = useState<{ route?: string; value?: Value; error?: Error }>({});
  const [version, setVersion] = useState(0);
  const reload = useCallback(() => setVersion((previous) => previous + 1), []);
  useEffect(() => {
    let isCurrent = true;
    if (route === undefined) return;
    request<Value>("GET", route).then(
      (value) => isCurrent && setState({ route, value }),
      (error) => isCurrent && setState({ route, error }),
    );
    return () => {
      isCurrent = false;
    };
  }, [route, version]);
  useEffect(() => {
    if (onReturn) addEventListener("focus", reload);
    return () => removeEventListener("focus", reload);
  }, [onReturn, reload]);
  return state.route === route ? { value: state.value, error: state.error, reload } : { reload };
}

/** Something the user asks for, with what came of it. */
export function useAction() {
  const [outcome, setOutcome] = useState<{ isBusy?: boolean; message?: string; error?: Error }>({});
  const perform = (action: () => Promise<string | undefined>) => {
    setOutcome({ isBusy: true });
    action().then(
      (message) => setOutcome({ message }),
      (error) => setOutcome({ error }),
    );
  };
  return { ...outcome, perform };
}
