import { textReply } from "../../calls/reply.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { InputError } from "../../core/errors.ts";
import type { Service } from "../../protocols/service.ts";
import { DEFAULT_RUN } from "../../state/address.ts";
import { allServices } from "../../state/catalog/services.ts";
import { type Markup, tag, XML_DECLARATION } from "../../xml/write.ts";
import { authorise } from "../access.ts";
import type { Exchange, Route } from "../exchange.ts";
import { controlledService, linksOf } from "../lookup.ts";
import { toResponse } from "../respond.ts";
import { listsResourcePaths } from "./listings.ts";
import { OPERATION_PATH, targetOf } from "./target.ts";

const xmlResponse = ({ xml }: Markup) => toResponse(textReply(200, "application/xml", XML_DECLARATION + xml));

const operationUri = (base: string, service: Service, { id }: ServiceOperation) =>
  `${linksOf(base, service).service}/operations/${encodeURIComponent(id)}`;

async function listServices(exchange: Exchange): Promise<Response> {
  await authorise(exchange, exchange.namedRun ?? DEFAULT_RUN);
  const base = exchange.baseFor(exchange.namedRun);
  const services = await Array.fromAsync(allServices(exchange.env), ({ service }) => {
    const { name, type, operations } = service;
    const links = linksOf(base, service);
    const more =
      type === "SOAP"
        ? { "wsdl-uri": `${links.service}/wsdl` }
        : { "multipart-endpoint-uri": `${links.service}/multipart-endpoint` };
    const references = operations.map((operation) =>
      tag("operation-ref", { name: operation.id, uri: operationUri(base, service, operation) }),
    );
    return tag("service", { name, type, "endpoint-uri": links.endpoint, ...more }, tag("operations", {}, references));
  });
  return xmlResponse(tag("services", {}, tag("services", {}, services)));
}

async function describeOperation(exchange: Exchange): Promise<Response> {
  const { service, operation } = await targetOf(exchange);
  const uri = operationUri(exchange.baseFor(exchange.namedRun), service, operation);
  const resource = (description: string, method: string, path: string) =>
    tag("resource-ref", { description, "http-method": method, uri: `${uri}/${path}` });
  const resources = listsResourcePaths(service) ? "paths" : "ids";
  return xmlResponse(
    tag(
      "operation",
      { name: operation.id },
      tag("setup-resources", {}, [
        resource("operation initialization", "POST", "init"),
        resource("add custom response", "POST", "responses"),
        resource("set first custom response", "PUT", "responses/1"),
        resource("set second custom response", "PUT", "responses/2"),
      ]),
      tag("verification-resources", {}, [
        resource("recorded requests", "GET", "recorded-requests"),
        resource("recorded request headers", "GET", "recorded-request-headers"),
        resource("recorded request parameters", "GET", "recorded-request-params"),
        ...(service.type === "REST"
          ? [resource(`recorded resource ${resources}`, "GET", `recorded-resource-${resources}`)]
          : []),
      ]),
    ),
  );
}

/**
 * Answers 404 for an unknown path under `/operations`, so that a misspelt control request is not mistaken for a call to
 * a REST resource.
 */
async function unknownControl(exchange: Exchange): Promise<Response> {
  const service = await controlledService(exchange);
  const { endpoint } = linksOf(exchange.baseFor(exchange.namedRun), service);
  const message = `The classic API has no ${exchange.method} ${exchange.path}. A resource named "operations" is at ${endpoint}/operations.`;
  throw new InputError(service.type === "REST" ? message : message.replace(/ A resource.*/, ""), { status: 404 });
}

export const discoveryRoutes: Route[] = [
  ["get", "/services", listServices],
  ["get", OPERATION_PATH, describeOperation],
  ["all", "/services/:type/:name/operations/*", unknownControl],
];
