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

/** An operation's statistics in one run, not counting the current call. The times are the delays of its replies. */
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

/** Matches a URL's origin, and the context path if one precedes edgemock's routes, as in `/mock/runs/t1/...`. */
const ROOT = /^\w+:\/\/[^/?]*(\/(?!runs\/|services\/)[^/?]+(?=\/(runs|services\/(SOAP|REST))\/))?/;

/** What is known about a call besides the request itself. */
interface Circumstances {
  variables?: JsonObject;
  statistics?: Statistics;
  /** The run that the call is in. It is given when a reply is being made. */
  run?: string;
  /** The reply that the call got. It is given when a webhook or a claim is made after that reply. */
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

  /** Facts about the same call in other circumstances. Both share the parsed data, so the body is not read again. */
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

  /** The call, for reading its URL and headers. This throws if they were truncated. */
  get wholeHead(): Call {
    if (this.view.call.isCut) throw new TooLargeError("Its URL and headers were too large to keep.");
    return this.view.call;
  }

  /** The same as `query` or `form`, but this throws if the parameters are past a limit or in an unknown encoding. */
  wholeRecords(source: "query" | "form"): JsonObject {
    if (source === "query") void this.wholeHead;
    return unlessMalformed(() => toRecords(this.view[source]), {});
  }

  /** The call's data with `changes` applied. By default, each top-level field of `changes` replaces the call's. */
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

  /** The path parameters. The `$resourceID` and `$path` of a folder's resource can also be read without the `$`. */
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

  /**
   * The user name from Basic authentication or from a UsernameToken. If the call has both, the token wins only if the
   * service has the setting `usernameToken`.
   */
  get user(): string | undefined {
    const { headers, soap } = this.view.call;
    const basic = basicCredentials(headers.authorization)?.username;
    if (!soap || (basic !== undefined && !this.service.settings.usernameToken)) return basic;
    return orElse(() => readEnvelope(this.view).security?.usernameToken?.username, undefined) ?? basic;
  }
}
