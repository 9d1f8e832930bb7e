import type { Reply } from "../../calls/reply.ts";
import { renderOpenApi } from "../../contracts/openapi/document.ts";
import type { Operation } from "../../contracts/operation.ts";
import { InputError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import {
  type ContractDocument,
  type DataSchemas,
  type Description,
  NO_CONTRACT,
  type SampleRequest,
  type Validation,
} from "../service.ts";
import { ANY_METHOD, PART } from "./compile-rest.ts";

import type { RestParts } from "./rest-parts.ts";

export class RestDescription implements Description {
  constructor(readonly rest: RestParts) {}

  validateReply({ id }: Operation, reply: Reply): Validation {
    return this.rest.contract?.operation(id)?.validateReply(reply) ?? NO_CONTRACT;
  }

  validationWarnings(): string[] {
    return [];
  }

  sampleRequest({ id, method = "GET", path = "" }: Operation, data?: Json): SampleRequest {
    if (data !== undefined) throw new InputError("Only a SOAP request can be built from data.");
    const described = this.rest.contract?.operation(id);
    if (described) return described.sampleRequest();
    const taken = this.rest.service.operations.filter((other) => other.path === path).map((other) => other.method);
    const verb =
      method === ANY_METHOD
        ? (["GET", "POST", "PUT", "PATCH", "DELETE"].find((each) => !taken.includes(each)) ?? "OPTIONS")
        : method;
    const hasBody = ["POST", "PUT", "PATCH"].includes(verb);
    const resource = encodeURI(path.replace(/\{[^}]*\}/g, "1001"));
    return {
      method: verb,
      resource,
      headers: hasBody ? { "Content-Type": "application/json" } : {},
      body: hasBody ? "{}" : "",
    };
  }

  dataSchemas(): DataSchemas {
    const operations = this.rest.service.operations.map(({ id }) => [
      id,
      this.rest.contract?.operation(id)?.dataSchemas() ?? { request: {}, reply: {} },
    ]);
    return { operations: Object.fromEntries(operations), definitions: { ...this.rest.contract?.definitions } };
  }

  document(name?: string): ContractDocument | undefined {
    const hash = this.rest.index.contract?.documentHash;
    if (!hash || name) return undefined;
    return {
      hash,
      contentType: "application/json",
      original: () => this.rest.service.parts.bytes(PART.document),
      render: renderOpenApi,
    };
  }
}
