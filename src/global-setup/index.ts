import { type LocalOptions, startMock } from "../local/index.ts";

/**
 * Makes a `globalSetup` for Vitest or Playwright that starts one mock for the whole suite. It puts the mock's URL into
 * `EDGEMOCK_URL`, where the fixtures find it. If `EDGEMOCK_URL` is already set, it starts nothing.
 * @example export default createSetup({ dir: "test/responses", port: 8787 });
 */
export function createSetup(options: Omit<LocalOptions, "https"> = {}): () => Promise<() => Promise<void>> {
  return async () => {
    const { env } = process;
    if (env.EDGEMOCK_URL) return async () => {};
    const { token = env.EDGEMOCK_TOKEN } = options;
    const mock = await startMock({ ...options, token });
    env.EDGEMOCK_URL = mock.url;
    if (token) env.EDGEMOCK_TOKEN = token;
    return () => {
      // In watch mode the set-up may run again in this process, and must then start a new mock.
      delete env.EDGEMOCK_URL;
      return mock.close();
    };
  };
}

/**
 * A `globalSetup` that starts one mock for the whole suite, which serves `responses/`.
 * @example export default defineConfig({ test: { globalSetup: ["edgemock/global-setup"] } });
 */
export default createSetup();
