import type { ServiceEntry } from "../../compiler/folder.ts";
import { isolateId } from "../isolate.ts";
import type { CatalogSnapshot, SharedNotice } from "./catalog-object.ts";
import { shippedEntries } from "./shipped.ts";

export type CatalogEntry = ServiceEntry & { uploaded: boolean };

/** An isolate's view of the services. An uploaded service hides a shipped service of the same name. */
export class Catalog {
  readonly #entries: Map<string, CatalogEntry>;
  readonly #shared: SharedNotice[];
  /** Whether the catalog's object is in this isolate, as every object is on a local server. */
  readonly isLocal: boolean;

  constructor({ uploads, shared, isolate }: CatalogSnapshot) {
    const entries = [
      ...shippedEntries().map((entry) => ({ ...entry, uploaded: false })),
      ...uploads.map((entry) => ({ ...entry, uploaded: true })),
    ];
    this.#entries = new Map(entries.map((entry) => [entry.name, entry]));
    this.#shared = shared;
    this.isLocal = isolate === isolateId();
  }

  get entries(): CatalogEntry[] {
    return [...this.#entries.values()];
  }

  entry(name: string): CatalogEntry | undefined {
    return this.#entries.get(name);
  }

  sharedRules(service: string, operation: string | null): SharedNotice | undefined {
    return this.#shared.find((notice) => notice.service === service && notice.operation === operation);
  }

  /** Finds the service whose contract declares an address that is a prefix of `path`. The longest address wins. */
  atContractAddress(path: string): { entry: CatalogEntry; address: string } | undefined {
    const fits = (address: string) => {
      const sent = new URL(`http://host${address}`).pathname;
      return path === sent || path.startsWith(`${sent}/`);
    };
    return this.entries
      .flatMap((entry) => (entry.addresses ?? []).filter(fits).map((address) => ({ entry, address })))
      .sort((a, b) => b.address.length - a.address.length)[0];
  }

  /**
   * Finds the service that has an extra path which is a prefix of `path`. The longest prefix wins, and `resource` is
   * the rest of `path`.
   */
  atPath(path: string): { entry: CatalogEntry; resource: string } | undefined {
    let found: { entry: CatalogEntry; resource: string } | undefined;
    for (const entry of this.#entries.values()) {
      for (const prefix of entry.paths) {
        const resource = path.slice(prefix.length);
        const fits = path.startsWith(prefix) && (resource === "" || resource[0] === "/");
        if (fits && (!found || resource.length < found.resource.length)) found = { entry, resource };
      }
    }
    return found;
  }
}
