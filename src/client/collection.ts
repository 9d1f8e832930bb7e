import type { JsonObject } from "../core/json.ts";
import type { RequestOptions } from "./http.ts";

type Request = <Result>(method: string, route: string, options: RequestOptions) => Promise<Result>;

/**
 * The items that one run has in one REST collection, such as `/customers`. The service must have `resources` on.
 * @example
 * const customers = run.service("shop").collection<{ id: string; name: string }>("/customers");
 * await customers.add({ name: "Ann" });
 * expect(await customers.items()).toMatchObject([{ name: "Ann" }]);
 */
export class Collection<Item = JsonObject> {
  readonly #request: Request;
  readonly #names: { service: string; collection: string };

  constructor(request: Request, service: string, collection: string) {
    this.#request = request;
    this.#names = { service, collection };
  }

  /**
   * Adds items to the collection, and returns them with all their fields. A field that you leave out gets its sample
   * value, except the id, which gets a new value.
   * @example const [ann, bob] = await customers.add({ name: "Ann" }, { name: "Bob" });
   */
  async add(...items: Partial<Item>[]): Promise<Item[]> {
    return (await this.#request<{ items: Item[] }>("POST", "/items", { json: { ...this.#names, items } })).items;
  }

  /** Lists the collection's items, oldest first. */
  async items(): Promise<Item[]> {
    return (await this.#request<{ items: Item[] }>("GET", "/items", { query: this.#names })).items;
  }

  /** Deletes all of the collection's items in this run, including the starting items from `service.yaml`. */
  clear(): Promise<void> {
    return this.#request("DELETE", "/items", { query: this.#names });
  }
}
