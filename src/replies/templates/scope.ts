import { NO_SCHEMA, toData } from "../../contracts/xsd/to-data.ts";
import { orElse } from "../../core/errors.ts";
import { asText, own, withDigits } from "../../core/json.ts";
import { type Facts, noStatistics } from "../../protocols/facts.ts";
import { writeElement } from "../../xml/write.ts";

/** Header names match in any letter case. */
export function anyCase(headers: Record<string, string>): Record<string, string> {
  const fold = (key: string | symbol) => (typeof key === "string" ? key.toLowerCase() : key);
  return new Proxy(headers, {
    get: (target, key) => Reflect.get(target, fold(key)),
    getOwnPropertyDescriptor: (target, key) => Reflect.getOwnPropertyDescriptor(target, fold(key)),
  });
}

/** Matches the names of the context variables below whose values depend on earlier calls. */
export const COUNT_NAMES = /INTERVAL_|_SUCCESS_/;

/** webMethods Mediator's context variables, as far as they mean something here. */
function contextVariables(facts: Facts) {
  const { service, operation, view, statistics: { calls, faults, successMs } = noStatistics() } = facts;
  const { url, method, headers } = view.call;
  const successes = calls - faults;
  return {
    SERVICE_NAME: service.name,
    OPERATION: operation?.id,
    // Cloudflare sets this header. The local server's socket does not tell the Worker who called.
    INBOUND_IP: headers["cf-connecting-ip"] ?? "127.0.0.1",
    INBOUND_HTTP_METHOD: method,
    INBOUND_PROTOCOL: url.startsWith("https") ? "HTTPS" : "HTTP",
    INBOUND_REQUEST_URI: url.replace(/^\w+:\/\/[^/]*/, ""),
    get USER() {
      return facts.user ?? "Default";
    },
    PROTOCOL_HEADERS: anyCase(headers),
    get SOAP_HEADERS() {
      return facts.soapHeaders.map((block) => writeElement(block).xml);
    },
    INTERVAL_TOTAL_COUNT: calls + 1,
    INTERVAL_SUCCESS_COUNT: successes,
    INTERVAL_FAULT_COUNT: faults,
    AVG_SUCCESS_TIME: successes && Math.round(successMs.total / successes),
    FASTEST_SUCCESS_INVOKE: successMs.fastest,
    SLOWEST_SUCCESS_INVOKE: successMs.slowest,
  };
}

/** The names that a template can read. Values that need parsing are getters, so only a template that uses them pays. */
export function templateScope(facts: Facts): object {
  const { view, service, operation, variables } = facts;
  const { method, url, headers, resource } = view.call;
  const call = {
    service: service.name,
    operation: operation?.id,
    method,
    url,
    resource,
    headers: anyCase(headers),
    get path() {
      return facts.path;
    },
    get query() {
      return facts.query;
    },
    get form() {
      return facts.form;
    },
    get body() {
      return orElse(() => view.text, "");
    },
    get data() {
      return facts.data;
    },
    get soapHeaders() {
      return Object.fromEntries(facts.soapHeaders.map((block) => [block.name, toData(NO_SCHEMA, block)]));
    },
  };
  const sent = facts.reply;
  const reply = sent && {
    status: sent.status,
    headers: anyCase(Object.fromEntries(sent.headers.map(([name, value]) => [name.toLowerCase(), value]))),
    get data() {
      return operation && withDigits(service.replies.replyData(operation, sent));
    },
  };
  return Object.assign(contextVariables(facts), { call, reply, variables, vars: variables });
}

const REFERENCE = /\$(mx:)?([A-Za-z_]\w*)(?:\[([^\]]{1,200})\])?/g;

export const hasReferences = (message: string): boolean => message.search(REFERENCE) >= 0;

/** Replaces `$NAME`, `$NAME[key]` and `$mx:NAME` in a fault's message. An undefined name stays as it was typed. */
export function expandReferences(message: string, facts: Facts): string {
  const predefined: Record<string, unknown> = contextVariables(facts);
  return message.replace(REFERENCE, (typed, custom: string | undefined, name: string, key: string | undefined) => {
    const value = custom ? (own(facts.variables, name) ?? own(facts.variables, `mx:${name}`)) : own(predefined, name);
    if (value === undefined || value === null) return typed;
    if (key === undefined) return asText(value as string);
    if (typeof value !== "object") return `${value}[${key}]`;
    return asText(own(value as Record<string, string>, key) ?? typed);
  });
}
