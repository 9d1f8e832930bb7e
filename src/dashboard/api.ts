import { useCallback, useEffect, useState } from "preact/hooks";
import { EdgemockError, Http, path, type RequestOptions } from "../client/http.ts";

const TOKEN_KEY = "edgemock-token";
export const SIGN_IN_NEEDED = "edgemock-sign-in";

/** The token that the user signed in with. It is stored for this browser tab only. */
export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY) ?? undefined,
  set: (value: string) => sessionStorage.setItem(TOKEN_KEY, value),
  /** Also clears the saved drafts, because they may hold credentials. */
  clear: () => sessionStorage.clear(),
};

/** The id of the run, if the user signed in with a run's token. Such a token gives access to that run only. */
export const runOfToken = (): string | undefined => /^em~([^~]+)~/.exec(token.get() ?? "")?.[1];

/** The mock's base URL. It includes the `APP_CONTEXT` or a proxy's path, if the dashboard was opened below one. */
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

/** The base of the API routes that describe one operation as a run sees it. */
export const operationRoute = (run: string, service: string, id: string): string =>
  path`/api/runs/${run}/services/${service}/operations/${id}`;

export const serviceRuleRoute = (service: string, id: string): string => path`/api/services/${service}/rules/${id}`;

export interface Loaded<Value> {
  value?: Value;
  error?: Error;
  reload(): void;
}

/**
 * Fetches an API route, and fetches again when the route changes or `reload` is called. An undefined route fetches
 * nothing. With `onReturn`, it also reloads when the tab regains focus. It never polls, so an idle tab sends nothing.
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

/** Runs an action for the user, and tracks whether it is busy and which message or error it ended with. */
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
