import { headerOf } from "../../calls/reply.ts";
import { rawQuery } from "../../calls/view.ts";
import type { Operation } from "../../contracts/operation.ts";
import { fromBase64 } from "../../core/bytes.ts";
import type { Service } from "../../protocols/service.ts";
import { readableSlices } from "../body.ts";
import type { Entry } from "../entry.ts";
import { Secrets } from "./secrets.ts";

/** Whatever shows anything of a recorded call masks it with these. `service` adds the names that it masks by now. */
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

/** The names under which an operation's contract takes its API keys. */
export const keyNamesOf = (service: Service, operation: Operation | undefined): string[] =>
  ((operation && service.protocol.security?.(operation)) || [])
    .flat()
    .flatMap((each) => ("name" in each ? each.name : []));

/** For masking an operation's rules where there is no call. */
export const secretsOfRules = (service: Service | undefined, id = ""): Secrets =>
  new Secrets(service && [...(service.settings.mask ?? []), ...keyNamesOf(service, service.operation(id))]);
