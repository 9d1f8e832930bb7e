// Reading a journaled call for conditions, where not all of it could be read or kept.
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

/** Too large, in an unknown encoding, or with no room left for it. */
const UNREAD_STATUSES = [413, 415, 507];

/** Why a call cannot be checked. It leaves out the name of an unknown encoding, which is the caller's text. */
export const reasonOf = ({ status, message }: InputError): string =>
  status === 415 ? "Its character encoding or Content-Encoding is not supported." : message;

/** Why a call was refused before its operation was known, where it may have been a sound call. */
export function whyUnread({ operation, answer, call, hint = "" }: RunEntry, service: Service): InputError | undefined {
  if (operation !== null) return undefined;
  const status = answer?.reply.status ?? 0;
  if (UNREAD_STATUSES.includes(status)) return new InputError(hint, { status: status === 415 ? 415 : 413 });
  if (service.type !== "SOAP" || call.method !== "POST") return undefined;
  const envelope = attempt(() => withView(call, readEnvelope));
  return envelope instanceof InputError && isBeyondReading(envelope) ? envelope : undefined;
}

/** Whether an unread call may have been meant for this operation, or any. A REST call's method and path tell. */
export function mayBeFor({ call }: RunEntry, service: Service, id: string | undefined): boolean {
  if (service.type === "SOAP" || call.isCut) return true;
  const { operation } = withView({ ...call, body: NO_BYTES }, (view) => service.protocol.route(view));
  if (!operation || id === undefined) return operation !== undefined;
  // Operations that share both are told apart by more, which may be the body.
  const placeOf = ({ method, path = "" }: ServiceOperation) => `${method} ${path.replace(/[?#].*|\{[^}]*\}/gs, "")}`;
  const wanted = service.operation(id);
  return wanted !== undefined && placeOf(wanted) === placeOf(operation);
}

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

/** What `check` makes of a call, or why it cannot be checked. */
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
