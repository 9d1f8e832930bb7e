// The folder that a local server serves. It is read again when its files change, and written when the Worker saves a
// service. Reloads and saves run one at a time, so a save always starts from what is on disk.
import { join } from "node:path";
import type { CompiledService } from "../compiler/compile-service.ts";
import { Pack } from "../compiler/pack.ts";
import { messageOf } from "../core/errors.ts";
import { compileFolder, type Folder, homeOf, saveInFolder } from "../local/folder.ts";
import { writableTarget } from "../local/write-service.ts";
import { warn } from "./output.ts";

const hashesOf = (services: CompiledService[]) => services.map(({ hash }) => hash).join();

export class LiveFolder {
  services: CompiledService[];
  #queue: Promise<unknown> = Promise.resolve();
  #isBroken = false;

  /** `onChange` is called when the services have changed, or when the folder loads again after it had failed to. */
  constructor(
    private readonly readFolder: () => Folder | Promise<Folder>,
    private folder: Folder,
    private readonly onChange: (services: CompiledService[]) => Promise<void>,
  ) {
    this.services = compileFolder(folder);
    for (const warning of folder.warnings) warn(warning);
  }

  #enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #read(): Promise<void> {
    const wasBroken = this.#isBroken;
    this.#isBroken = true;
    const folder = await this.readFolder();
    const services = compileFolder(folder);
    for (const warning of folder.warnings) if (!this.folder.warnings.includes(warning)) warn(warning);
    if (wasBroken || hashesOf(services) !== hashesOf(this.services)) await this.onChange(services);
    [this.folder, this.services, this.#isBroken] = [folder, services, false];
  }

  reload(): Promise<void> {
    return this.#enqueue(() => this.#read());
  }

  async #save(name: string, replaces: string, pack: Uint8Array): Promise<boolean> {
    await this.#read();
    if ((this.services.find((service) => service.name === name)?.hash ?? "") !== replaces) return false;
    saveInFolder(this.folder, name, new Pack(pack).files());
    await this.#read();
    return true;
  }

  /**
   * Answers the Worker's requests to save a service. GET /NAME asks whether the service can be written. PUT /NAME
   * writes the files of the pack in its body. The answer is 412 if the service's hash differs from If-Match, and 409
   * with the reason for any other refusal.
   */
  async answer(request: Request): Promise<Response> {
    const name = decodeURIComponent(new URL(request.url).pathname.slice(1));
    try {
      const { root } = this.folder;
      writableTarget(root, join(root, homeOf(this.folder, name).folder, "service.yaml"));
      if (request.method === "GET") return new Response(null, { status: 204 });
      const pack = new Uint8Array(await request.arrayBuffer());
      const isSaved = await this.#enqueue(() => this.#save(name, request.headers.get("if-match") ?? "", pack));
      return new Response(null, { status: isSaved ? 204 : 412 });
    } catch (error) {
      return new Response(`The service cannot be saved in the folder. ${messageOf(error)}`, { status: 409 });
    }
  }
}
