import * as z from "zod";
import { basicHeader } from "../../calls/credentials.ts";
import { compileService, SERVICE_NAME } from "../../compiler/compile-service.ts";
import { InputError } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import {
  runQuerySchema,
  type SampleReply,
  type SampleRequest,
  type ServiceSummary,
  sampleReplySchema,
  sampleRequestSchema,
  serviceSchema,
} from "../../inputs/api.ts";
import { describeBody, headerRecord } from "../../journal/describe.ts";
import { INVOKE } from "../../protocols/invoke/invoke-service.ts";
import { withCredentials } from "../../protocols/rest/security.ts";
import type { Service } from "../../protocols/service.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { allServices, deleteService, putService } from "../../state/catalog/services.ts";
import { openPack } from "../../state/catalog/versions.ts";
import { RPC_BYTES } from "../../state/rpc.ts";
import type { Exchange } from "../exchange.ts";
import { linksOf, operationInPath, requireService } from "../lookup.ts";
import { apiRoute } from "./route.ts";
import { readUpload } from "./upload.ts";
import { checkRuleWebhooks } from "./webhooks.ts";

function summarise(base: string, service: Service, uploaded: boolean): ServiceSummary {
  const { name, type, operations, warnings, paths } = service;
  const links = linksOf(base, service);
  const contract = service.hasContract ? `${links.service}/${type === "SOAP" ? "wsdl" : "openapi.json"}` : undefined;
  return { name, type, endpoint: links.endpoint, contract, paths, uploaded, warnings, operations };
}

const baseOf = (exchange: Exchange, run?: string) => exchange.baseFor(run ?? exchange.namedRun);
const serviceOf = (exchange: Exchange) => requireService(exchange.env, exchange.param("name"), 404);

async function upload(exchange: Exchange): Promise<Response> {
  const { env, request } = exchange;
  const name = exchange.param("name");
  if (!SERVICE_NAME.test(name) || name === INVOKE) {
    throw new InputError(
      `A service cannot be named "${name}". Use up to 100 letters, digits, spaces, dots and dashes, and not "${INVOKE}".`,
      { field: "name", value: name },
    );
  }
  const source = readUpload(name, await exchange.bytes(LIMITS.uploadBytes), request.headers.get("content-type") ?? "");
  const compiled = compileService({ name, ...source });
  if (compiled.pack.length > RPC_BYTES)
    throw new InputError("The service is too large once compiled. Upload fewer files.", { status: 413 });
  const catalog = await currentCatalog(env);
  const rival = catalog.entries.find(
    (entry) => entry.name !== name && entry.paths.some((path) => compiled.paths.includes(path)),
  );
  if (rival)
    throw new InputError(`The service "${rival.name}" has one of these paths already.`, {
      status: 409,
      field: "paths",
    });
  const service = openPack(compiled.pack);
  for (const [index, rule] of (service.settings.rules ?? []).entries()) {
    const operation = rule.operation === undefined ? service.operations[0] : service.operation(rule.operation);
    await checkRuleWebhooks(env, service, operation, rule, `rules[${index}].`);
  }
  await putService(env, compiled);
  return Response.json(summarise(baseOf(exchange), service, true), {
    status: catalog.entry(name) ? 200 : 201,
  });
}

export const serviceRoutes = [
  apiRoute({
    operationId: "listServices",
    method: "get",
    path: "/api/services",
    summary: "List the services",
    query: runQuerySchema,
    result: z.object({ services: z.array(serviceSchema) }),
    handle: async ({ exchange, query }) => ({
      services: await Array.fromAsync(allServices(exchange.env), ({ service, uploaded }) =>
        summarise(baseOf(exchange, query.run), service, uploaded),
      ),
    }),
  }),
  apiRoute({
    operationId: "getService",
    method: "get",
    path: "/api/services/{name}",
    summary: "Describe a service. Its warnings also say what cannot be validated",
    query: runQuerySchema,
    result: serviceSchema,
    async handle({ exchange, query }) {
      const service = await serviceOf(exchange);
      const uploaded = (await currentCatalog(exchange.env)).entry(service.name)?.uploaded ?? false;
      return {
        ...summarise(baseOf(exchange, query.run), service, uploaded),
        warnings: [...service.warnings, ...service.description.validationWarnings()],
      };
    },
  }),
  apiRoute({
    operationId: "uploadService",
    method: "put",
    path: "/api/services/{name}",
    summary: "Add or replace a service, from one contract, a zip or multipart files. A replacement answers 200",
    uploads: ["application/octet-stream", "application/zip", "multipart/form-data"],
    status: 201,
    result: serviceSchema,
    handle: ({ exchange }) => upload(exchange),
  }),
  apiRoute({
    operationId: "deleteService",
    method: "delete",
    path: "/api/services/{name}",
    summary: "Delete an uploaded service. A shipped one of that name comes back",
    status: 204,
    async handle({ exchange }) {
      const { name } = await serviceOf(exchange);
      if (!(await currentCatalog(exchange.env)).entry(name)?.uploaded) {
        throw new InputError(`"${name}" ships with the Worker. Remove it from responses/ and deploy again.`, {
          status: 409,
        });
      }
      await deleteService(exchange.env, name);
    },
  }),
  apiRoute({
    operationId: "getServiceSchemas",
    method: "get",
    path: "/api/services/{name}/schemas",
    summary: "JSON Schemas of each operation's request and reply data",
    result: z.object({ operations: z.record(z.string(), z.unknown()), definitions: z.record(z.string(), z.unknown()) }),
    handle: async ({ exchange }) => (await serviceOf(exchange)).description.dataSchemas(),
  }),
  apiRoute({
    operationId: "getSampleRequest",
    method: "get",
    path: "/api/services/{name}/operations/{id}/sample-request",
    summary: "A valid request to an operation",
    query: runQuerySchema,
    result: sampleRequestSchema,
    async handle({ exchange, query }): Promise<SampleRequest> {
      const service = await serviceOf(exchange);
      const operation = operationInPath(service, exchange.param("id"));
      const sample = service.description.sampleRequest(operation);
      const security = service.settings.security && service.protocol.security?.(operation);
      const { method, resource, headers, body } = security ? withCredentials(sample, security) : sample;
      const { basicAuth } = service.settings;
      if (basicAuth) headers.Authorization = basicHeader(basicAuth);
      return { method, url: linksOf(baseOf(exchange, query.run), service).endpoint + resource, headers, body };
    },
  }),
  apiRoute({
    operationId: "getSampleReply",
    method: "get",
    path: "/api/services/{name}/operations/{id}/sample-reply",
    summary: "An operation's default reply, and its data",
    result: sampleReplySchema,
    async handle({ exchange }): Promise<SampleReply> {
      const service = await serviceOf(exchange);
      const operation = operationInPath(service, exchange.param("id"));
      const endpoint = () => linksOf(baseOf(exchange, exchange.searchParams.get("run") || undefined), service).endpoint;
      const reply = service.replies.defaultReply(operation, { endpoint });
      const headers = headerRecord(reply.headers);
      return {
        status: reply.status,
        headers,
        ...describeBody(reply.body, headers["content-type"]),
        data: service.replies.replyData(operation, reply),
      };
    },
  }),
];
