import type { ChildProcess } from "node:child_process";
import { randomUUID } from "node:crypto";
import type { Miniflare } from "miniflare";
import { hiddenByUpload } from "../compiler/hidden.ts";
import { messageOf } from "../core/errors.ts";
import { expiryOf, type KeyFiles, type KeyPair, ownKeyPair, readKeyPair } from "./https/certificate.ts";
import { listenWithTls } from "./https/listener.ts";
import { loadMiniflare, newMiniflare, type WorkerOptions } from "./miniflare.ts";
import { checkAddress } from "./port.ts";
import { StateFolderCheck } from "./state/folder-check.ts";
import { holdState, isStateInUse } from "./state/lock.ts";
import { makeScratch } from "./state/scratch.ts";
import { startWatchdog } from "./watchdog.ts";
import { interceptWorkerd } from "./workerd.ts";

/** The Worker's entry point for requests that reached Node over TLS. */
const BEHIND_TLS = "BehindTls";

export interface RuntimeOptions extends WorkerOptions {
  /** `true` for a self-signed certificate. */
  https?: boolean | KeyFiles;
  /** If this is set, HTTPS is served on this port and plain HTTP on `port`. Otherwise `https` applies to `port`. */
  httpsPort?: number;
  onWarning(text: string): void;
  /** Called as soon as Miniflare has added its signal handlers. */
  onMiniflare?(): void;
}

/** Runs the same Worker as a deployment does, on Miniflare, and manages its ports, TLS and state folder. */
export class Runtime {
  /** The secret in the URL through which `reload` reaches the Worker. */
  readonly #key = randomUUID();
  #miniflare?: Miniflare;
  #releaseState?: () => void;
  #stopTls?: () => void;
  #closing?: Promise<void>;
  #hasLaunched = false;
  /** The SQLite error that workerd logged while it started. Miniflare's own error leaves it out. */
  #databaseFailure?: string;
  #isUp = false;
  #onCrash?: (error: Error) => void;
  /** Resolves with an error if workerd exits unexpectedly. The runtime then closes itself. */
  readonly crashed = new Promise<Error>((resolve) => {
    this.#onCrash = resolve;
  });
  certificate?: KeyPair;

  /**
   * The ports that the server listens on. For port 0 the listener itself picks a free port, since a port that was
   * picked beforehand could be taken in the meantime.
   */
  port?: number;
  httpsPort?: number;

  private constructor(readonly options: RuntimeOptions) {}

  #urlOf(scheme: string, port: number | undefined): string | undefined {
    const { host } = this.options;
    const reachable = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host.includes(":") ? `[${host}]` : host;
    return port === undefined ? undefined : `${scheme}://${reachable}:${port}`;
  }

  get httpsUrl(): string | undefined {
    return this.#urlOf("https", this.httpsPort);
  }

  /** The address for plain HTTP, unless only HTTPS is served. */
  get url(): string {
    return this.#urlOf("http", this.port) ?? (this.httpsUrl as string);
  }

  static async start(given: RuntimeOptions, shipped: Uint8Array): Promise<Runtime> {
    await checkAddress(given.host, given.port);
    if (given.httpsPort) await checkAddress(given.host, given.httpsPort, "--https-port");
    const runtime = new Runtime(given);
    try {
      await (given.state ? runtime.#startWithState(given.state, shipped) : runtime.#startWithoutState(shipped));
    } catch (error) {
      await runtime.close().catch(() => {});
      throw error;
    }
    runtime.#isUp = true;
    return runtime;
  }

  async #startWithoutState(shipped: Uint8Array): Promise<void> {
    const { folder, remove } = makeScratch();
    this.#releaseState = remove;
    await this.#readCertificate(folder);
    await this.#launch(folder, shipped);
  }

  async #startWithState(state: string, shipped: Uint8Array): Promise<void> {
    // The files of another running server are not checked, since they may be changing. `holdState` throws in that case.
    const check = isStateInUse(state) ? undefined : new StateFolderCheck(state, loadMiniflare().version);
    const release = holdState(state);
    this.#releaseState = () => {
      if (this.#isUp) check?.writeNote();
      release(this.#isUp);
    };
    await this.#readCertificate(state);
    try {
      await this.#launch(state, shipped);
      if (check?.hasObjects) await this.reload(new Uint8Array());
    } catch (error) {
      const cause = (this.#databaseFailure ?? messageOf(error)).replace(/\s+/g, " ");
      const isCausedByState = this.#hasLaunched || /sqlite/i.test(cause);
      throw check && isCausedByState ? check.unusable(cause) : error;
    }
    check?.writeNote();
    for (const path of check?.damaged ?? [])
      this.options.onWarning(
        `${path} is corrupt, so the run that it belongs to will fail. Restore or delete the file.`,
      );
  }

  async #readCertificate(state: string): Promise<void> {
    const { https, host, onWarning } = this.options;
    if (!https) return;
    this.certificate = https === true ? await ownKeyPair(state, host) : readKeyPair(https);
    const expiry = expiryOf(this.certificate);
    if (expiry < new Date()) onWarning(`${this.certificate.path} expired on ${expiry.toISOString().slice(0, 10)}.`);
  }

  async #launch(state: string, shipped: Uint8Array): Promise<void> {
    const { options, certificate } = this;
    const onSpawn = (workerd: ChildProcess) => {
      startWatchdog(workerd, options.state ? undefined : state);
      workerd.once("exit", (code, signal) => {
        if (this.#closing || !this.#hasLaunched) return;
        // Closing stops Miniflare from starting a new workerd, which would have the services from before any reload.
        this.close().catch(() => {});
        this.#onCrash?.(new Error(`workerd ended (${signal ?? `exit code ${code}`}), so the mock has stopped.`));
      });
    };
    const onLog = (text: string, isError: boolean) => {
      const failure = this.#isUp ? undefined : /[^=;\n]*\bSQLITE_[A-Z]+/.exec(text)?.[0].trim();
      if (failure && options.state) this.#databaseFailure ??= failure;
      else if (text.includes("SQLITE_FULL")) options.onLog(`The disk that holds ${state} is full.`, true);
      else if (!this.#databaseFailure || this.#isUp) options.onLog(text, isError);
    };
    const vars = { ...options.vars, LOCAL_KEY: this.#key };
    const { host, port, httpsPort } = options;
    const servesPlain = !certificate || httpsPort !== undefined;
    const sockets = [
      ...(servesPlain ? [{ host, port }] : []),
      ...(certificate ? [{ host: "127.0.0.1", port: 0, entrypoint: BEHIND_TLS }] : []),
    ];
    await interceptWorkerd(async () => {
      this.#miniflare = newMiniflare({ ...options, vars, onLog }, sockets, state, shipped);
      options.onMiniflare?.();
      await this.#miniflare.ready;
    }, onSpawn);
    // `URL.port` is empty for port 80.
    const portOf = async (entrypoint?: string) =>
      Number((await (this.#miniflare as Miniflare).unsafeGetDirectURL(undefined, entrypoint)).port || 80);
    if (servesPlain) this.port = await portOf();
    if (certificate) {
      const listener = await listenWithTls(certificate, host, httpsPort ?? port, await portOf(BEHIND_TLS));
      [this.#stopTls, this.httpsPort] = [listener.stop, listener.port];
    }
    this.#hasLaunched = true;
  }

  /**
   * Replaces the running Worker's services with `shipped`. If `shipped` is empty, the services stay, and the Worker
   * only opens its stored state, which shows whether that state is usable.
   */
  async reload(shipped: Uint8Array): Promise<void> {
    const url = `http://localhost/api/local-server/${this.#key}`;
    const response = await this.#miniflare?.dispatchFetch(url, { method: "PUT", body: shipped });
    if (!response?.ok) throw new Error(`The Worker answered ${response?.status}`);
    const { hidden, failure } = (await response.json()) as { hidden: string[]; failure?: string };
    if (failure) throw new Error(failure);
    for (const name of hidden) this.options.onWarning(hiddenByUpload(name));
  }

  close(): Promise<void> {
    this.#stopTls?.();
    this.#closing ??= Promise.resolve(this.#miniflare?.dispose()).finally(this.#releaseState);
    return this.#closing;
  }
}
