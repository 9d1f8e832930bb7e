import { headerOf } from "../../calls/reply.ts";
import { rawQuery } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { fromBase64 } from "../../core/bytes.ts";
import type { Service } from "../../protocols/service.ts";
import { readableSlices } from "../body.ts";
import type { Entry } from "../entry.ts";
import { Secrets } from "./secrets.ts";

/**
 * Finds the secrets of a recorded call. All code that shows any part of a call must mask it with the result. Passing
 * `service` adds the names in its current `mask` setting, which may have changed since the call.
 */
export function secretsOf({ call, answer, webhooks = [] }: Entry, service?: Service): Secrets {
  const secrets = new Secrets([...(call.secretNames ?? []), ...(service?.settings.mask ?? [])]);
  const { headers = [], body } = answer?.reply ?? {};
  for (const [name, value] of Object.entries(call.headers)) secrets.findInHeader(name, value);
  secrets.findInText([call.url]);
  secrets.findInParameters(new URLSearchParams(rawQuery(call.url)));
  secrets.findInParameters(Object.entries(call.params ?? {}).filter(([name]) => name.toLowerCase() !== "key"));
  secrets.findInText(readableSlices(call.body, call.headers["content-type"]));
  for (const [name, value] of headers) secrets.findInHeader(name, value);
  if (body) secrets.findInText(readableSlices(body, headerOf(headers, "content-type")));
  for (const webhook of webhooks) {
    secrets.findInText([webhook.url]);
    for (const { headers, body } of webhook.answer ? [webhook, webhook.answer] : [webhook]) {
      for (const [name, value] of headers) secrets.findInHeader(name, value);
      secrets.findInText(readableSlices(fromBase64(body), headerOf(headers, "content-type")));
    }
  }
  return secrets;
}

/** The secret names that a service adds to the built-in ones: its `mask` setting, and the operation's API keys. */
export function secretNamesOf(service: Service, operation: ServiceOperation | undefined): string[] {
  const schemes = (operation && service.protocol.security?.(operation)) ?? [];
  const keys = schemes.flat().flatMap((scheme) => ("name" in scheme ? scheme.name : []));
  return [...new Set([...(service.settings.mask ?? []), ...keys])];
}

/** The `Secrets` for masking an operation's rules when they are shown without a call. */
export const secretsOfRules = (service: Service | undefined, id = ""): Secrets =>
  new Secrets(service && secretNamesOf(service, service.operation(id)));
