import type { Reply } from "../../calls/reply.ts";
import { withView } from "../../calls/view.ts";
import { renderOpenApi } from "../../contracts/openapi/document.ts";
import type { Operation } from "../../contracts/operation.ts";
import { toUtf8 } from "../../core/bytes.ts";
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
import { ResourceRouter } from "./router.ts";

export class RestDescription implements Description {
  #router?: ResourceRouter;

  constructor(readonly rest: RestParts) {}

  /** The request under a base path, where it would reach another operation without one. */
  #reaching(id: string, request: SampleRequest): SampleRequest {
    const { basePaths = [], routes = [] } = this.rest.index.contract ?? {};
    const own = routes.find(([known]) => known === id)?.[1].basePaths ?? basePaths;
    if (own.length === 0) return request;
    const headers = Object.fromEntries(
      Object.entries(request.headers).map(([name, value]) => [name.toLowerCase(), value]),
    );
    const reaches = (url: string) => {
      this.#router ??= new ResourceRouter(this.rest);
      const call = {
        method: request.method,
        url,
        resource: url.replace(/\?.*/s, ""),
        headers,
        body: toUtf8(request.body),
      };
      const match = withView(call, this.#router.match.bind(this.#router));
      return "operation" in match && match.operation.id === id;
    };
    const resources = ["", ...own.map((base) => base.replace(/^\/?/, "/"))].map((base) => base + request.resource);
    return { ...request, resource: resources.find(reaches) ?? request.resource };
  }

  validateReply({ id }: Operation, reply: Reply): Validation {
    return this.rest.contract?.operation(id)?.validateReply(reply) ?? NO_CONTRACT;
  }

  validationWarnings(): string[] {
    return [];
  }

  sampleRequest({ id, method = "GET", path = "" }: Operation, data?: Json): SampleRequest {
    if (data !== undefined) throw new InputError("Only a SOAP request can be built from data.");
    const described = this.rest.contract?.operation(id);
    if (described) return this.#reaching(id, described.sampleRequest());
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
