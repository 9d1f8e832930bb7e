import * as z from "zod";
import { basicHeader } from "../../calls/credentials.ts";
import { InputError } from "../../core/errors.ts";
import { isSoapUiProject } from "../../files/kinds.ts";
import {
  type ListedSampleRequest,
  runQuerySchema,
  type SampleReply,
  type ServiceSummary,
  sampleReplySchema,
  sampleRequestSchema,
  serviceSchema,
} from "../../inputs/api.ts";
import { describeBody, headerRecord } from "../../journal/describe.ts";
import { withCredentials } from "../../protocols/rest/security.ts";
import type { Service } from "../../protocols/service.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import { allServices, deleteService, putService } from "../../state/catalog/services.ts";
import { isShipped } from "../../state/catalog/shipped.ts";
import type { Exchange } from "../exchange.ts";
import { linksOf, operationInPath, requireService } from "../lookup.ts";
import { apiRoute } from "./route.ts";
import { checkServiceName, compileFor, saveLocationOf } from "./save-service.ts";
import { readUpload, UPLOAD_TYPES } from "./upload.ts";

function summarise(base: string, service: Service, uploaded: boolean): ServiceSummary {
  const { name, type, operations, warnings, paths } = service;
  const links = linksOf(base, service);
  const contract = service.hasContract ? `${links.service}/${type === "SOAP" ? "wsdl" : "openapi.json"}` : undefined;
  return {
    name,
    type,
    endpoint: links.endpoint,
    contract,
    paths,
    uploaded,
    shipped: isShipped(name),
    warnings,
    operations,
  };
}

const baseOf = (exchange: Exchange, run?: string) => exchange.baseFor(run ?? exchange.namedRun);
export const serviceOf = (exchange: Exchange) => requireService(exchange.env, exchange.param("name"), 404);

/** Summarises a service, including where changes to it are saved. */
export async function describeService(exchange: Exchange, service: Service, run?: string): Promise<ServiceSummary> {
  const entry = (await currentCatalog(exchange.env)).entry(service.name);
  const savesTo = entry && !service.classic ? await saveLocationOf(exchange.env, service.name) : undefined;
  return { ...summarise(baseOf(exchange, run), service, entry?.uploaded ?? false), savesTo };
}

async function upload(exchange: Exchange): Promise<Response> {
  const { env } = exchange;
  const name = exchange.param("name");
  checkServiceName(name);
  const source = await readUpload(exchange, name);
  if ([...source.files.values()].every(isSoapUiProject) && source.files.size > 0)
    throw new InputError("This is a SoapUI project. Drop it on the dashboard, or use: edgemock import PROJECT.xml");
  const { compiled, service } = await compileFor(env, { name, ...source });
  const isNew = !(await currentCatalog(env)).entry(name);
  await putService(env, compiled);
  return Response.json(summarise(baseOf(exchange), service, true), { status: isNew ? 201 : 200 });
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
      return {
        ...(await describeService(exchange, service, query.run)),
        warnings: [...service.warnings, ...service.description.validationWarnings()],
      };
    },
  }),
  apiRoute({
    operationId: "uploadService",
    method: "put",
    path: "/api/services/{name}",
    summary: "Add or replace a service, from one contract, a zip or multipart files. Replacing a service answers 200",
    uploads: UPLOAD_TYPES,
    status: 201,
    result: serviceSchema,
    handle: ({ exchange }) => upload(exchange),
  }),
  apiRoute({
    operationId: "deleteService",
    method: "delete",
    path: "/api/services/{name}",
    summary: "Delete an uploaded service. If the mock's folder has a service of that name, it is served again",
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
    summary: "Get the JSON Schemas of each operation's request and reply data",
    result: z.object({ operations: z.record(z.string(), z.unknown()), definitions: z.record(z.string(), z.unknown()) }),
    handle: async ({ exchange }) => (await serviceOf(exchange)).description.dataSchemas(),
  }),
  apiRoute({
    operationId: "getSampleRequest",
    method: "get",
    path: "/api/services/{name}/operations/{id}/sample-request",
    summary: "Get a valid sample request for an operation",
    query: runQuerySchema,
    result: sampleRequestSchema,
    async handle({ exchange, query }): Promise<ListedSampleRequest> {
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
    summary: "Get an operation's default reply and its data",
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
