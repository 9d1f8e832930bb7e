import { textReply } from "../calls/reply.ts";
import { singleDocumentName } from "../contracts/wsdl/publish.ts";
import { InputError } from "../core/errors.ts";
import { decodeSegment } from "../core/text.ts";
import type { Service } from "../protocols/service.ts";
import { readDocument } from "../state/catalog/documents.ts";
import type { Exchange, Route } from "./exchange.ts";
import { linksOf, serviceInPath } from "./lookup.ts";
import { toResponse } from "./respond.ts";

/** Serves a contract's root document, or a document that it imports. Its URLs are rewritten to the caller's run. */
export async function serveDocument(exchange: Exchange, service: Service, name?: string): Promise<Response> {
  const isSingle = service.type === "SOAP" && /[?&]singlewsdl(=|&|$)/i.test(exchange.search);
  const document = service.description.document(isSingle ? singleDocumentName(name ?? "") : name);
  if (!document)
    throw new InputError(
      `The service "${service.name}" has no ${name && !name.startsWith("/") ? `document "${name}"` : "contract"}.`,
      {
        status: 404,
      },
    );
  const stored = await readDocument(exchange.env, exchange.context, document);
  const text = document.render(stored, linksOf(exchange.baseFor(exchange.namedRun), service));
  return toResponse(textReply(200, document.contentType, text, [["Access-Control-Allow-Origin", "*"]]));
}

export const documentRoutes: Route[] = [
  [
    "get",
    "/services/:type/:name/wsdl/*",
    async (exchange) => {
      const service = await serviceInPath(exchange);
      const name = exchange.path.split("/").slice(5).map(decodeSegment).join("/");
      return service.type === "SOAP" ? serveDocument(exchange, service, name || undefined) : undefined;
    },
  ],
  [
    "get",
    "/services/:type/:name/openapi.json",
    async (exchange) => {
      const service = await serviceInPath(exchange);
      return service.type === "REST" && service.description.document() ? serveDocument(exchange, service) : undefined;
    },
  ],
];
