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

/** What is known about a call besides the request itself. */
interface Circumstances {
  variables?: JsonObject;
  statistics?: Statistics;
  /** The run that the call is in. It is given when a reply is being made. */
  run?: string;
  /** The reply that a webhook or a claim follows. */
  reply?: HttpReply;
  /** The call's data as rules have changed it. */
  changedData?: Json;
}

/** The call's own data, which is read on first use. `error` says why it could not be read. */
interface DataCache {
  data?: Json;
  error?: InputError;
}

/** What conditions and templates can know about a call. Facts never change: `with` makes new ones. */
export class Facts {
  readonly variables: JsonObject;
  readonly statistics?: Statistics;
  readonly run?: string;
  readonly reply?: HttpReply;

  constructor(
    readonly service: Service,
    readonly operation: ServiceOperation | undefined,
    readonly view: CallView,
    private readonly circumstances: Circumstances = {},
    private readonly cache: DataCache = {},
  ) {
    this.variables = circumstances.variables ?? {};
    this.statistics = circumstances.statistics;
    this.run = circumstances.run;
    this.reply = circumstances.reply;
  }

  /** Facts about the same call in other circumstances. They share the data, so the body is not read again. */
  with(changes: Circumstances): Facts {
    return new Facts(this.service, this.operation, this.view, { ...this.circumstances, ...changes }, this.cache);
  }

  get #ownData(): Json {
    const { cache } = this;
    if (cache.data !== undefined) return cache.data;
    try {
      cache.data = this.service.protocol.data(this.operation, this.view, unlessMalformed);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      cache.error = error;
      cache.data = null;
    }
    return cache.data;
  }

  /** This is null for a body that cannot be read. Conditions use `wholeData` instead. */
  get data(): Json {
    // The call's own data is read even if rules have changed it, so that `wholeData` knows whether any is missing.
    const own = this.#ownData;
    const { changedData = own } = this.circumstances;
    return changedData;
  }

  /** The same as `data`, but this throws if the body is past a limit or in an unknown encoding. */
  get wholeData(): Json {
    const { data } = this;
    if (this.cache.error) throw this.cache.error;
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
