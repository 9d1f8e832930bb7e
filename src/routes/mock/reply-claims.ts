import { InputError, isNotFound } from "../../core/errors.ts";
import type { Service } from "../../protocols/service.ts";
import type { Answered, CallRequest } from "../../state/operation/call-request.ts";
import type { OperationHandle } from "../../state/operation/operation-handle.ts";
import { RunHandle } from "../../state/run/run-handle.ts";
import { asInputError } from "../respond.ts";
import { signedErrorReply } from "./admit.ts";

/** Claims the keys, and returns the error if that fails. A run that has been deleted meanwhile is not an error. */
async function tryClaiming(run: RunHandle, keys: string[]): Promise<InputError | undefined> {
  try {
    const conflict = await run.claim(keys, false);
    return (
      conflict &&
      new InputError(
        `Another run holds the key ${JSON.stringify(conflict.key)}. Give each run's reply a key of its own.`,
      )
    );
  } catch (error) {
    return isNotFound(error) ? undefined : asInputError(error);
  }
}

/**
 * Claims a reply's keys for its run before the reply is sent. The Worker does this because an operation object never
 * calls its run object. If the claim fails, an error replaces the reply, both for the caller and in the journal.
 */
export async function withClaims(
  handle: OperationHandle,
  service: Service,
  request: CallRequest,
  answered: Answered,
): Promise<Answered> {
  const { answer, stamp } = answered;
  const cause = answer.claims && (await tryClaiming(new RunHandle(handle.env, handle.address.run), answer.claims));
  if (!cause) return answered;
  const error = new InputError(`The reply's claim failed. ${cause.message}`, { status: Math.max(cause.status, 500) });
  const reply = await signedErrorReply(service, error, request.call);
  return handle.settle(
    service,
    request,
    { stamp: stamp ?? 0, withdraws: true },
    { source: "error", rule: answer.rule, reply },
  );
}
