import { Mock } from "../client/mock.ts";
import { writeShipped } from "../compiler/folder.ts";
import { printable } from "../core/printable.ts";
import { compileFolder, readFolder } from "./folder.ts";
import { trustingFetch } from "./https/trusting-fetch.ts";
import { Runtime } from "./runtime.ts";

/**
 * The options of `startMock`.
 * @example
 * const options: LocalOptions = { dir: "test/responses", port: 8787, allowUpstream: ["http://127.0.0.1:3000"] };
 * await using mock = await startMock(options);
 */
export interface LocalOptions {
  /** The path of a folder of services, or of one contract. The default is `responses`. */
  dir?: string;
  /** The port to listen on. The default is any free port. */
  port?: number;
  /** The address to listen on. The default is 127.0.0.1. */
  host?: string;
  /** A folder that keeps runs and uploads across restarts. Without it they are kept in memory, which is faster. */
  state?: string;
  /** A token that requests to the control API must carry, as on a deployed mock. Calls to services need no token. */
  token?: string;
  /** Serves HTTPS: `true` for a self-signed certificate, or the paths of a PEM certificate and its key. */
  https?: boolean | { cert: string; key: string };
  /** The origins that upstreams, callouts and webhooks may reach. */
  allowUpstream?: string[];
  /** Makes each run remember the items that its calls create, in every OpenAPI service. */
  resources?: boolean;
  /** More environment variables for the Worker, such as `RUN_TTL_SECONDS`. */
  vars?: Record<string, string>;
}

/**
 * A mock that this process started with `startMock`. Close it when the tests are done.
 * @example
 * let mock: LocalMock;
 * beforeAll(async () => {
 *   mock = await startMock();
 * }, 60_000);
 * afterAll(() => mock.close());
 */
export interface LocalMock extends Mock, AsyncDisposable {
  /** With `https`, the certificate that the code under test must trust. This client already trusts it. */
  certificate?: { pem: string; path: string };
  /** Stops the mock. */
  close(): Promise<void>;
}

/**
 * Starts a local mock on Miniflare, and returns a client for it. By default it listens on a free loopback port.
 * @example await using mock = await startMock({ dir: "responses" });
 */
export async function startMock(options: LocalOptions = {}): Promise<LocalMock> {
  const { dir = "responses", port = 0, host = "127.0.0.1", state, token, https, allowUpstream = [] } = options;
  const shipped = writeShipped(compileFolder(await readFolder(dir)));
  const vars = {
    ALLOWED_UPSTREAMS: allowUpstream.join(","),
    RESOURCES: String(options.resources ?? false),
    ...options.vars,
  };
  const onLog = (text: string, isError: boolean) => console[isError ? "error" : "log"](printable(text));
  const runtime = await Runtime.start(
    { host, port, state, token, https, vars, onLog, onWarning: (text) => console.warn(printable(text)) },
    shipped,
  );
  runtime.crashed.then(({ message }) => console.error(message));
  const certificate = runtime.certificate && { pem: runtime.certificate.cert, path: runtime.certificate.path };
  const fetch = certificate && trustingFetch(certificate.pem);
  const close = () => runtime.close();
  return Object.assign(new Mock(runtime.url, { token, fetch }), { certificate, close, [Symbol.asyncDispose]: close });
}
