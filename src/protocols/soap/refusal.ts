import type { Call, SoapContext } from "../../calls/call.ts";
import { type HttpReply, textReply } from "../../calls/reply.ts";
import { faultElement, faultStatus, readCodes } from "./faults.ts";
import { faultAction, forCaller, returnedBlocks } from "./reply-headers.ts";
import { CONTENT_TYPE, writeEnvelope } from "./write-envelope.ts";

/** A Fault that the mock itself raises. It needs no contract, so it can be written even if every other reply fails. */
export function soapFault(
  context: SoapContext,
  { code, message }: { code: string; message: string },
  call?: Call,
): HttpReply {
  const { version } = context;
  const fault = { codes: readCodes(code, undefined), message, detail: [] };
  const headers = forCaller([], context, faultAction(context), returnedBlocks(call, true));
  const content = { body: [faultElement(version, fault)], headers };
  return textReply(faultStatus(version, fault), CONTENT_TYPE[version], writeEnvelope(context, content));
}
