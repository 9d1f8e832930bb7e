import type { ServiceDefinition } from "../service.ts";
import { REST_PART, type RestIndex } from "./compile-rest.ts";
import { Contract } from "./rest-contract.ts";

/** What a REST service's pack holds. Its contract is read on first use. */
export class RestParts {
  readonly index: RestIndex;
  #loadedContract?: Contract;

  constructor(readonly service: ServiceDefinition) {
    this.index = service.parts.json<RestIndex>(REST_PART.index);
  }

  get contract(): Contract | undefined {
    if (this.index.contract) this.#loadedContract ??= new Contract(this.service.parts);
    return this.#loadedContract;
  }
}
