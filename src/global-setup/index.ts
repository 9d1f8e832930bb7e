import { type LocalOptions, startMock } from "../local/index.ts";

/**
 * Makes a `globalSetup` for Vitest or Playwright that starts one mock for the whole suite. The fixtures find it through
 * `EDGEMOCK_URL`. Where that is set already, nothing is started.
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
      // In watch mode the suite may be set up again in this process.
      delete env.EDGEMOCK_URL;
      return mock.close();
    };
  };
}

/**
 * Starts one mock of `responses/` for the whole suite.
 * @example export default defineConfig({ test: { globalSetup: ["edgemock/global-setup"] } });
 */
export default createSetup();
