// Checks conditions against a journaled call, allowing for calls that the mock could not fully read or store.
import { readEnvelope } from "../calls/envelope.ts";
import { CallView, withView } from "../calls/view.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { NO_BYTES } from "../core/bytes.ts";
import { InputError, isBeyondReading } from "../core/errors.ts";
import type { JsonObject } from "../core/json.ts";
import { Facts } from "../protocols/facts.ts";
import type { Service } from "../protocols/service.ts";
import { attempt } from "../rules/conditions/three-valued.ts";
import type { RunEntry } from "./entry.ts";

/** The statuses of a call whose body was not read: too large (413), unknown encoding (415), storage full (507). */
const UNREAD_STATUSES = [413, 415, 507];

/** Says why a call cannot be checked. An unknown encoding is not named, because the caller supplied that text. */
export const reasonOf = ({ status, message }: InputError): string =>
  status === 415 ? "Its character encoding or Content-Encoding is not supported." : message;

/**
 * Returns the reason if the mock refused a call, before routing it, because it could not read the body. Such an
 * "unread" call may have been valid, so a check cannot simply ignore it.
 */
export function whyUnread({ operation, answer, call, hint = "" }: RunEntry, service: Service): InputError | undefined {
  if (operation !== null) return undefined;
  const status = answer?.reply.status ?? 0;
  if (UNREAD_STATUSES.includes(status)) return new InputError(hint, { status: status === 415 ? 415 : 413 });
  if (service.type !== "SOAP" || call.method !== "POST") return undefined;
  const envelope = attempt(() => withView(call, readEnvelope));
  return envelope instanceof InputError && isBeyondReading(envelope) ? envelope : undefined;
}

/**
 * Whether an unread call may have been meant for the operation `id`, or for any operation if `id` is undefined. For
 * REST the method and the path decide. A SOAP call may have been meant for any operation.
 */
export function mayBeFor({ call }: RunEntry, service: Service, id: string | undefined): boolean {
  if (service.type === "SOAP" || call.isCut) return true;
  const { operation } = withView({ ...call, body: NO_BYTES }, (view) => service.protocol.route(view));
  if (!operation || id === undefined) return operation !== undefined;
  // Operations with the same method and path are told apart by something else, which may be the unread body.
  const placeOf = ({ method, path = "" }: ServiceOperation) => `${method} ${path.replace(/[?#].*|\{[^}]*\}/gs, "")}`;
  const wanted = service.operation(id);
  return wanted !== undefined && placeOf(wanted) === placeOf(operation);
}

/** A view of an unread call. Its URL and headers can be checked, but reading its body throws `cause`. */
class UnreadView extends CallView {
  constructor(
    entry: RunEntry,
    readonly cause: InputError,
  ) {
    super({ ...entry.call });
  }

  override get content(): never {
    throw this.cause;
  }

  override get parts(): never {
    throw this.cause;
  }
}

/** Runs `check` on a journaled call. Returns the result, or an error that says why the call cannot be checked. */
export function examine<T>(
  entry: RunEntry,
  service: Service | undefined,
  variables: JsonObject,
  check: (facts: Facts) => T,
): T | InputError {
  if (!service) return new InputError("Its service has been deleted.");
  const unread = whyUnread(entry, service);
  const view = unread ? new UnreadView(entry, unread) : new CallView(entry.call);
  if (unread && service.type !== "SOAP") {
    const routed = { ...entry.call, body: NO_BYTES };
    withView(routed, (bodiless) => service.protocol.route(bodiless));
    view.call.params = routed.params;
  }
  try {
    const facts = new Facts(service, service.operation(entry.operation ?? ""), view, { variables });
    return attempt(() => check(facts));
  } finally {
    view.dispose();
  }
}
