import type { Call } from "../../calls/call.ts";
import type { HttpReply } from "../../calls/reply.ts";
import { withView } from "../../calls/view.ts";
import { nearestDefinitions } from "../../contracts/definitions.ts";
import { renderOpenApi } from "../../contracts/openapi/document.ts";
import { MOST_WARNINGS } from "../../contracts/openapi/faults.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import { writeExactJson } from "../../core/exact-json.ts";
import type { Json } from "../../core/json.ts";
import type { Callback } from "../service.ts";
import {
  type ContractDocument,
  type DataSchemas,
  type Description,
  NO_CONTRACT,
  type SampleRequest,
  type Validation,
} from "../service.ts";
import { callbackOf } from "./callbacks.ts";
import { ANY_METHOD, REST_PART } from "./compile-rest.ts";
import { contractWarnings } from "./contract-warnings.ts";
import { parametersSchema } from "./parameters.ts";
import type { SampleChoices } from "./request-sample.ts";
import type { RestParts } from "./rest-parts.ts";
import { ResourceRouter } from "./router.ts";

export class RestDescription implements Description {
  #router?: ResourceRouter;

  constructor(readonly rest: RestParts) {}

  #reaches(id: string, { method, resource: url, headers, body }: SampleRequest): boolean {
    this.#router ??= new ResourceRouter(this.rest);
    const call = {
      method,
      url,
      resource: url.replace(/\?.*/s, ""),
      headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
      body: toUtf8(body),
    };
    const match = withView(call, this.#router.match.bind(this.#router));
    return "operation" in match && match.operation.id === id;
  }

  /**
   * The simplest sample request that is routed to the operation `id`. To avoid another operation, the request may need
   * a base path, the operation's marks (see `Mark`), or different path values.
   */
  #reaching(id: string, sample: (choices?: SampleChoices) => SampleRequest): SampleRequest {
    const { basePaths = [], routes = [] } = this.rest.index.contract ?? {};
    const { marks, basePaths: own = basePaths } = routes.find(([known]) => known === id)?.[1] ?? {};
    const bases = ["", ...own.map((base) => base.replace(/^\/?/, "/"))];
    for (const choices of [{}, { marks }, { marks, variant: 1 }]) {
      const request = sample(choices);
      const requests = bases.map((base) => ({ ...request, resource: base + request.resource }));
      const reaching = requests.find((each) => this.#reaches(id, each));
      if (reaching) return reaching;
    }
    return sample();
  }

  validateReply({ id }: ServiceOperation, reply: HttpReply, call?: Call): Validation {
    return this.rest.contract?.operation(id)?.validateReply(reply, call) ?? NO_CONTRACT;
  }

  validationWarnings(): string[] {
    return [];
  }

  contractWarnings(): string[] {
    const { contract, service } = this.rest;
    if (!contract) return [];
    const ids = service.operations.map(({ id }) => id);
    const warnings = new Set<string>();
    for (const warning of contractWarnings(contract, ids))
      if (warnings.add(warning).size === MOST_WARNINGS)
        return [...warnings, `The check of examples and schemas stops after ${MOST_WARNINGS} warnings.`];
    return [...warnings];
  }

  sampleRequest({ id, method = "GET", path = "" }: ServiceOperation, data?: Json): SampleRequest {
    if (data !== undefined) throw new InputError("Only a SOAP request can be built from data.");
    const described = this.rest.contract?.operation(id);
    if (described) return this.#reaching(id, (choices) => described.sampleRequest(choices));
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

  callSchema({ id }: ServiceOperation) {
    const { contract } = this.rest;
    const { body, parameters = [] } = contract?.operation(id)?.operation ?? {};
    // An XML body gets no schema here, because its element names may differ from the schema's property names.
    if (!body?.content.some(({ type }) => /json|form/i.test(type))) return undefined;
    // A call with no body has its query as `data`.
    const query = body.required ? [] : parameters.filter((parameter) => parameter.in === "query");
    const properties = Object.fromEntries(query.map(({ name }) => [name.replace(/[.[].*/s, ""), {}]));
    const anyOf = [...body.content.map(({ schema }) => schema ?? {}), { properties, additionalProperties: false }];
    return { schema: { anyOf }, definitions: contract?.definitions ?? {} };
  }

  parameterSchema({ id }: ServiceOperation) {
    const { contract } = this.rest;
    const described = contract?.operation(id);
    if (!contract || !described) return undefined;
    return {
      schema: parametersSchema(described),
      definitions: contract.definitions,
      hasBody: !!described.operation.body,
    };
  }

  filledRequest(operation: ServiceOperation, data: Json | undefined): SampleRequest {
    const described = this.rest.contract?.operation(operation.id);
    if (described) return described.sampleRequest({ data });
    const sample = this.sampleRequest(operation);
    return data === undefined ? sample : { ...sample, body: writeExactJson(data) };
  }

  callback(operation: ServiceOperation | undefined, name: string, data: Json | undefined, method?: string): Callback {
    return callbackOf(this.rest.contract, operation, name, data, method);
  }

  get webhookNames(): string[] {
    return this.rest.contract?.webhookNames ?? [];
  }

  dataSchemas(): DataSchemas {
    const operations = this.rest.service.operations.map((operation) => {
      const messages = this.rest.contract?.operation(operation.id)?.dataSchemas() ?? { request: {}, reply: {} };
      const parameters = this.parameterSchema(operation)?.schema;
      return [
        operation.id,
        Object.keys(parameters?.properties ?? {}).length > 0 ? { ...messages, parameters } : messages,
      ];
    });
    return { operations: Object.fromEntries(operations), definitions: { ...this.rest.contract?.definitions } };
  }

  outline({ id }: ServiceOperation) {
    const { contract } = this.rest;
    const outline = contract?.operation(id)?.outline();
    return contract && outline && { ...outline, definitions: nearestDefinitions(outline, contract.definitions) };
  }

  faultNames({ id }: ServiceOperation): string[] {
    return this.rest.contract?.operation(id)?.faults.map(({ status }) => status) ?? [];
  }

  faultIn({ id }: ServiceOperation, { status }: HttpReply) {
    return status < 400 ? undefined : { name: this.rest.contract?.operation(id)?.faultName(status) };
  }

  document(name?: string): ContractDocument | undefined {
    const hash = this.rest.index.contract?.documentHash;
    if (!hash || name) return undefined;
    return {
      hash,
      contentType: "application/json",
      original: () => this.rest.service.parts.bytes(REST_PART.document),
      render: renderOpenApi,
    };
  }
}
