import type { Call } from "../../calls/call.ts";
import { headerSpeller, parseSpellings } from "../../calls/header-spelling.ts";
import { rawQuery } from "../../calls/view.ts";
import { InputError, inField } from "../../core/errors.ts";
import { decodeSegment } from "../../core/text.ts";
import { classicBody, type Omitted } from "../../journal/classic-body.ts";
import { classicResource } from "../../protocols/classic-resource.ts";
import type { Service } from "../../protocols/service.ts";
import { escapeText, Markup, tag, tagPieces } from "../../xml/write.ts";
import type { Exchange, Route } from "../exchange.ts";
import { streamText } from "../respond.ts";
import { OPERATION_PATH, targetOf } from "./target.ts";

const bodyOf = (call: Call, { classic }: Service, least: Omitted = "nothing") =>
  classicBody(call, classic?.ignoreXmlDeclaration === false ? least : "declaration and space");

const resourceOf = ({ resource }: Call, { classic }: Service) =>
  decodeSegment(classic ? classicResource(resource, classic) : resource.slice(1));

type Spell = (headerName: string) => string;

const headersOf = ({ headers }: Call, spell: Spell) =>
  Object.entries(headers).map(([name, value]) =>
    tag("header", {}, tag("name", {}, spell(name)), tag("value", {}, value)),
  );

/** Writes a start and an end tag even for empty text, so that a client can count the calls by counting end tags. */
const textElement = (name: string, text: string) => new Markup(`<${name}>${escapeText(text)}</${name}>`);

export const listsResourcePaths = ({ classic }: Service): boolean => classic?.resourcePaths ?? true;

interface Listing {
  root: string;
  item(call: Call, service: Service, spell: Spell): Markup | Iterable<string>;
  /** Returns the reason if this listing is not available for the service. */
  absence?(service: Service): string | undefined;
}

const wholeBody = (call: Call, service: Service) => bodyOf(call, service);

const LISTINGS: Record<string, Listing> = {
  "recorded-requests": { root: "recorded-requests", item: wholeBody },
  "recorded/requests": { root: "requests", item: wholeBody },
  "recorded-request-params": {
    root: "recorded-request-params",
    item: ({ url }) => textElement("recorded-request-param", rawQuery(url)),
  },
  "recorded-resource-ids": {
    root: "recorded-resource-ids",
    item: (call, service) =>
      textElement(
        "recorded-resource-id",
        service.classic
          ? resourceOf(call, service)
          : (call.params?.$resourceID ?? Object.values(call.params ?? {}).at(-1) ?? ""),
      ),
    absence: ({ classic }) =>
      classic?.resourcePaths ? "Resource paths are on. Use recorded-resource-paths." : undefined,
  },
  "recorded-resource-paths": {
    root: "recorded-resource-paths",
    item: (call, service) => textElement("recorded-resource-path", resourceOf(call, service)),
    absence: (service) =>
      listsResourcePaths(service) ? undefined : "Resource paths are off. Use recorded-resource-ids.",
  },
  "recorded-request-headers": {
    root: "recorded-request-headers",
    item: (call, _service, spell) => tag("single-request-recorded-headers", {}, headersOf(call, spell)),
  },
  "recorded-full-requests": {
    root: "recorded-full-requests",
    *item(call, service, spell) {
      yield `<request>${tag("method", {}, call.method).xml}${tag("resource", {}, resourceOf(call, service)).xml}`;
      yield tag("query", {}, rawQuery(call.url)).xml + tag("headers", {}, headersOf(call, spell)).xml;
      yield* tagPieces("body", {}, bodyOf(call, service, "declaration"));
      yield "</request>";
    },
  },
};

async function list(exchange: Exchange, { root, item, absence }: Listing): Promise<Response> {
  const { service, operation, run } = await targetOf(exchange);
  const reason = absence?.(service);
  if (reason) throw new InputError(reason, { status: 404 });
  const wrapper = item === wholeBody ? exchange.searchParams.get("requestElement") : null;
  if (wrapper && !/^[\p{L}_][\p{L}\d._-]*$/u.test(wrapper)) {
    throw new InputError(`"${wrapper}" is not a valid XML element name.`, { field: "requestElement", value: wrapper });
  }
  const asked = inField("headerSpellings", () =>
    exchange.searchParams.getAll("headerSpellings").flatMap(parseSpellings),
  );
  const spell = headerSpeller([...(service.classic?.headerSpellings ?? []), ...asked]);
  const journal = await run.journalOf(service.name, operation.id);
  async function* pieces() {
    yield `<${root}>`;
    for await (const { call } of journal) {
      const listed = item(call, service, spell);
      if (wrapper) yield `<${wrapper}>`;
      yield listed instanceof Markup ? listed.xml : listed;
      if (wrapper) yield `</${wrapper}>`;
    }
    yield `</${root}>`;
  }
  return streamText("text/xml; charset=utf-8", pieces());
}

export const listingRoutes: Route[] = Object.entries(LISTINGS).map(([path, listing]) => [
  "get",
  `${OPERATION_PATH}/${path}`,
  (exchange) => list(exchange, listing),
]);
