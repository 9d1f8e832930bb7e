import type { Call } from "../calls/call.ts";
import { basicCredentials } from "../calls/credentials.ts";
import { readEnvelope, readSection } from "../calls/envelope.ts";
import { toRecords } from "../calls/records.ts";
import type { HttpReply } from "../calls/reply.ts";
import type { CallView } from "../calls/view.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { InputError, orElse, TooLargeError, unlessMalformed } from "../core/errors.ts";
import { isObject, type Json, type JsonObject } from "../core/json.ts";
import { childElements, type XmlElement } from "../xml/tree.ts";
import { classicResource } from "./classic-resource.ts";
import type { Caller } from "./draft.ts";
import type { Service } from "./service.ts";

/** An operation's record in one run, before the call at hand. Times are the replies' delays. */
export interface Statistics {
  calls: number;
  faults: number;
  successMs: { total: number; fastest: number; slowest: number };
}

export const noStatistics = (): Statistics => ({
  calls: 0,
  faults: 0,
  successMs: { total: 0, fastest: 0, slowest: 0 },
});

/** A URL's origin, and the context before our own routes if it has one. */
const ROOT = /^\w+:\/\/[^/?]*(\/(?!runs\/|services\/)[^/?]+(?=\/(runs|services\/(SOAP|REST))\/))?/;

/** What conditions and templates can know of a call. */
export class Facts {
  variables: JsonObject = {};
  statistics?: Statistics;
  /** The run that the call is in, where a reply is being made. */
  run?: string;
  /** While a webhook is being made: the reply that it follows. */
  reply?: HttpReply;
  #data?: Json;
  /** Why `data` lacks what the call holds. */
  #unread?: InputError;

  constructor(
    readonly service: Service,
    readonly operation: ServiceOperation | undefined,
    readonly view: CallView,
  ) {}

  /** null for a body that cannot be read. Conditions use `wholeData`. */
  get data(): Json {
    if (this.#data !== undefined) return this.#data;
    try {
      this.#data = this.service.protocol.data(this.operation, this.view, unlessMalformed);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#unread = error;
      this.#data = null;
    }
    return this.#data;
  }

  /** Changed data may come from another object, and lacks whatever could not be read of the call there. */
  set data(data: Json) {
    if (this.data !== data) this.#data = data;
  }

  /** As `data`, but it throws for a body that is beyond reading. */
  get wholeData(): Json {
    const { data } = this;
    if (this.#unread) throw this.#unread;
    return data;
  }

  /** The call, for its URL and headers. Throws where they were not kept whole. */
  get wholeHead(): Call {
    if (this.view.call.isCut) throw new TooLargeError("Its URL and headers were too large to keep.");
    return this.view.call;
  }

  /** As `query` or `form`, but it throws for parameters that are beyond reading. */
  wholeRecords(source: "query" | "form"): JsonObject {
    if (source === "query") void this.wholeHead;
    return unlessMalformed(() => toRecords(this.view[source]), {});
  }

  /** The call's data with changes on top, one level deep. */
  merged(changes: Json): Json {
    const { data } = this;
    if (!isObject(data) || !isObject(changes)) return changes;
    return this.service.protocol.merge?.(data, changes) ?? { ...data, ...changes };
  }

  get caller(): Caller {
    const { service, view, run } = this;
    const path = () => `/services/${service.type}/${encodeURIComponent(service.name)}/endpoint`;
    return {
      call: view.call,
      endpoint: () => `${view.call.root ?? ROOT.exec(view.call.url)?.[0]}${run ? `/runs/${run}` : ""}${path()}`,
    };
  }

  get query(): JsonObject {
    return orElse(() => toRecords(this.view.query), {});
  }

  get form(): JsonObject {
    return orElse(() => toRecords(this.view.form), {});
  }

  /** Path parameters. A folder's `$resourceID` and `$path` are there without the `$` too. */
  get path(): Record<string, string> {
    const { params = {}, resource } = this.view.call;
    const { classic } = this.service;
    const given = classic && resource ? { $resourceID: classicResource(resource, classic) } : params;
    return Object.fromEntries(
      Object.entries(given).flatMap(([name, value]) => [
        [name.replace(/^\$/, ""), value],
        [name, value],
      ]),
    );
  }

  get soapHeaders(): XmlElement[] {
    const header = this.view.call.soap && readSection(this.view, "Header");
    return header ? childElements(header) : [];
  }

  /** The Basic user or the UsernameToken's. Of a call with both, the token's where the service checks that. */
  get user(): string | undefined {
    const { headers, soap } = this.view.call;
    const basic = basicCredentials(headers.authorization)?.username;
    if (!soap || (basic !== undefined && !this.service.settings.usernameToken)) return basic;
    return orElse(() => readEnvelope(this.view).security?.usernameToken?.username, undefined) ?? basic;
  }
}
