import { Mock } from "../client/mock.ts";
import { writeShipped } from "../compiler/folder.ts";
import { compileFolder, readFolder } from "./folder.ts";
import { Runtime } from "./runtime.ts";

export interface LocalOptions {
  /** A folder of services, or one contract. `responses` unless given. */
  dir?: string;
  /** A free one unless given. */
  port?: number;
  host?: string;
  /** A folder that keeps runs and uploads across restarts. Without it they are kept in RAM, which is faster. */
  state?: string;
  /** Requires this token for control, as a deployment does. */
  token?: string;
  /** Origins that a service's `upstream` or `callout` may reach. */
  allowUpstream?: string[];
  /** More of the Worker's settings, such as `RUN_TTL_SECONDS`. */
  vars?: Record<string, string>;
}

/** A mock that this process started, and must close. */
export interface LocalMock extends Mock, AsyncDisposable {
  close(): Promise<void>;
}

/**
 * Starts the Worker on Miniflare, on a free loopback port.
 * @example await using mock = await startMock({ dir: "responses" });
 */
export async function startMock(options: LocalOptions = {}): Promise<LocalMock> {
  const { dir = "responses", port = 0, host = "127.0.0.1", state, token, allowUpstream = [] } = options;
  const shipped = writeShipped(compileFolder(await readFolder(dir)));
  const vars = { ALLOWED_UPSTREAMS: allowUpstream.join(","), ...options.vars };
  const onLog = (text: string, isError: boolean) => (isError ? console.error(text) : console.log(text));
  const runtime = await Runtime.start({ host, port, state, token, vars, onLog }, shipped);
  const close = () => runtime.close();
  return Object.assign(new Mock(runtime.url, { token }), { close, [Symbol.asyncDispose]: close });
}
