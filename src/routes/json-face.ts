import type { Call } from "../calls/call.ts";
import { readSection } from "../calls/envelope.ts";
import { type HttpReply, textReply } from "../calls/reply.ts";
import { withReplyView } from "../calls/view.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { NO_SCHEMA, toData } from "../contracts/xsd/to-data.ts";
import { fromUtf8, toUtf8 } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import type { JsonObject } from "../core/json.ts";
import { VERSION } from "../core/version.ts";
import type { Service } from "../protocols/service.ts";
import { readFault } from "../protocols/soap/faults.ts";
import { childElements, type XmlElement } from "../xml/tree.ts";
import type { Exchange, Route } from "./exchange.ts";
import { linksOf, operationInPath, serviceInPath } from "./lookup.ts";
import { answerCall } from "./mock/answer.ts";
import { newCall } from "./mock/endpoint.ts";
import { preflight, send } from "./mock/send.ts";

// Offers a SOAP service to tools that speak only JSON. Each request is converted to a SOAP envelope and answered like
// any other call. The reply is converted back to JSON.

function faultAsJson(element: XmlElement): Partial<JsonObject> {
  const { codes, message, actor, detail } = readFault(element);
  const holder = { ...element, attributes: [], children: detail };
  const [declared, second] = childElements(holder);
  const isOneElement = declared && !second && declared.namespace !== "";
  return {
    code: codes[0]?.name,
    message,
    actor,
    name: isOneElement ? declared.name : undefined,
    data: detail.length > 0 ? toData(NO_SCHEMA, isOneElement ? declared : holder) : undefined,
  };
}

function asJson({ replies }: Service, operation: ServiceOperation, reply: HttpReply): HttpReply {
  if (reply.body.length === 0) return reply;
  const headers = reply.headers.filter(([name]) => !/^content-/i.test(name));
  const json = (status: number, value: unknown) =>
    textReply(status, "application/json", JSON.stringify(value), headers);
  const body = withReplyView(reply, (view) => readSection(view, "Body"));
  if (!body) {
    const fault = {
      code: "Server",
      message: "The reply is no SOAP message.",
      data: fromUtf8(reply.body.subarray(0, 2000)),
    };
    return json(reply.status >= 400 ? reply.status : 502, { fault });
  }
  const [fault] = childElements(body, "Fault");
  return json(reply.status, fault ? { fault: faultAsJson(fault) } : replies.replyData(operation, reply));
}

async function callWithJson(exchange: Exchange): Promise<Response> {
  const { request, context } = exchange;
  const preflightResponse = preflight(request);
  if (preflightResponse) return preflightResponse;
  const service = await serviceInPath(exchange);
  const operation = operationInPath(service, exchange.param("operation"));
  if (request.method !== "POST")
    throw new InputError("POST the operation's data as JSON.", { status: 405, headers: { Allow: "POST" } });
  const envelope = service.description.sampleRequest(operation, await exchange.json());
  const call: Call = { ...newCall(exchange, ""), body: toUtf8(envelope.body) };
  for (const name of ["content-length", "content-encoding", "accept"]) delete call.headers[name];
  for (const [name, value] of Object.entries(envelope.headers)) call.headers[name.toLowerCase()] = value;
  const answer = await answerCall(exchange, service, call, exchange.namedRun);
  return send({ ...answer, reply: asJson(service, operation, answer.reply) }, request, context);
}

async function describeJsonFace(exchange: Exchange): Promise<Response> {
  const service = await serviceInPath(exchange);
  const { operations, definitions } = service.description.dataSchemas();
  const json = (schema: unknown) => ({ content: { "application/json": { schema } } });
  const text = { type: "string" };
  const fault = {
    type: "object",
    properties: {
      fault: { type: "object", properties: { code: text, message: text, actor: text, name: text, data: {} } },
    },
  };
  const paths = service.operations.map((operation) => {
    const { request, reply } = operations[operation.id] ?? {};
    const status = service.replies.successStatus(operation);
    const responses = {
      [status]: { description: "The reply's data", ...(status === 202 ? {} : json(reply)) },
      default: { description: "A SOAP Fault", ...json(fault) },
    };
    return [
      `/json/${encodeURIComponent(operation.id)}`,
      { post: { operationId: operation.id, requestBody: json(request), responses } },
    ];
  });
  const document = {
    openapi: "3.1.0",
    info: { title: service.name, version: VERSION },
    servers: [{ url: linksOf(exchange.baseFor(exchange.namedRun), service).service }],
    paths: Object.fromEntries(paths),
    components: { schemas: definitions },
  };
  const body = JSON.stringify(document).replaceAll('"$ref":"#/definitions/', '"$ref":"#/components/schemas/');
  return new Response(body, { headers: { "Content-Type": "application/json", "Access-Control-Allow-Origin": "*" } });
}

const forSoap = (handle: (exchange: Exchange) => Promise<Response>) => (exchange: Exchange) =>
  exchange.params.type?.toUpperCase() === "SOAP" ? handle(exchange) : undefined;

export const jsonFaceRoutes: Route[] = [
  ["all", "/services/:type/:name/json/:operation", forSoap(callWithJson)],
  ["get", "/services/:type/:name/openapi.json", forSoap(describeJsonFace)],
];
