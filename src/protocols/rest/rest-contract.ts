import type { Api } from "../../contracts/openapi/model.ts";
import { Schemas } from "../../contracts/openapi/schemas.ts";

import { DescribedOperation } from "./described-operation.ts";

export class Contract {
  readonly #operations: Map<string, DescribedOperation>;

  constructor(readonly api: Api) {
    const schemas = new Schemas(api.definitions);
    this.#operations = new Map(
      api.operations.map((operation) => [operation.id, new DescribedOperation(schemas, operation)]),
    );
  }

  operation(id: string): DescribedOperation | undefined {
    return this.#operations.get(id);
  }
}
