import type { Call } from "../calls/call.ts";
import { toRecords } from "../calls/records.ts";
import { type HttpReply, textReply } from "../calls/reply.ts";
import { type CallView, withReplyView } from "../calls/view.ts";
import { pathSegments } from "../contracts/openapi/url-template.ts";
import type { ServiceOperation } from "../contracts/operation.ts";
import { InputError, orElse } from "../core/errors.ts";
import { isObject, type JsonObject } from "../core/json.ts";
import { SizedCache } from "../core/sized-cache.ts";
import {
  asWritten,
  type Content,
  DEFAULT_DRAFT,
  type Draft,
  type Fault,
  finished,
  refuseSoapHeaders,
} from "../protocols/draft.ts";
import { guessContentType } from "../protocols/reply-files.ts";
import { negotiate } from "../protocols/rest/negotiate.ts";
import { type Description, NO_CONTRACT, type Protocol, type Replies } from "../protocols/service.ts";
import type { ServiceKind } from "../protocols/service-kind.ts";
import { mergePipelines, readIData, withoutNotes, writeValues } from "./idata.ts";

/** The built-in service behind `/invoke/folder.sub/name`. Every `folder.sub:name` is one of its operations. */
export const INVOKE = "invoke";

const FLOW_NAME = /^[\p{L}\d_$@-]+(\.[\p{L}\d_$@-]+)*:[\p{L}\d_$@.-]+$/u;
const LONGEST_NAME = 300;

/** Writes a pipeline as `<Values>` XML. A caller gets JSON if it asks for JSON, or sent JSON and has no preference. */
export function pipelineReply(
  status: number,
  pipeline: JsonObject,
  call: Pick<Call, "headers"> | undefined,
): HttpReply {
  const sentJson = call?.headers["content-type"]?.includes("json");
  const offers = sentJson
    ? ["application/json", "text/xml", "application/xml"]
    : ["text/xml", "application/xml", "application/json"];
  if (negotiate(offers, String, call) === "application/json")
    return textReply(status, "application/json", JSON.stringify(withoutNotes(pipeline)));
  return textReply(status, "text/xml; charset=utf-8", writeValues(pipeline));
}

/** Reads a pipeline from a body of IData XML, JSON or form fields. */
export function readPipelineBody(view: CallView): JsonObject {
  if (view.content.body.length === 0) return {};
  const first = view.firstCharacter;
  if (first === "<") return readIData(view.tree);
  if (first !== "{" && first !== "[" && view.mediaType.type.includes("form")) return toRecords(view.form);
  if (first === "{" && isObject(view.json)) return view.json;
  throw new InputError("The body is not a pipeline. Send IData XML, a JSON object or form fields.");
}

const readPipeline = (view: CallView) => mergePipelines(toRecords(view.query), readPipelineBody(view));

const operations = new SizedCache<ServiceOperation>(1024 * 1024, (id) => 150 + id.length * 2);

function operationNamed(id: string): ServiceOperation | undefined {
  if (id.length > LONGEST_NAME || !FLOW_NAME.test(id)) return undefined;
  return operations.get(id, (key) => ({ id: key }));
}

const errorReply = (status: number, message: string, call?: Call, type = "com.wm.app.b2b.server.ServiceException") =>
  pipelineReply(status, { $errorType: type, $error: message }, call);

function thrown({ message = "Fault" }: Fault, call: Call | undefined): HttpReply {
  const [, type, text = message] = /^((?:[\p{L}\d_$]+\.)+[\p{L}\d_$]+): (.*)$/su.exec(message) ?? [];
  return errorReply(500, text, call, type);
}

const pipelineOf = (reply: HttpReply) => withReplyView(reply, (view) => orElse(() => readPipelineBody(view), null));

function contentOf(
  { id }: ServiceOperation,
  { fault, data, written, replaces }: Draft,
  call: Call | undefined,
): Content {
  if (fault) return thrown(fault, call);
  if (data !== undefined) {
    if (!isObject(data)) throw new InputError("A pipeline must be a JSON object.", { field: "data" });
    const base = written && pipelineOf(finished(asWritten(written, 200, written.contentType), DEFAULT_DRAFT));
    return pipelineReply(200, base ? mergePipelines(base, data) : data, call);
  }
  if (!written)
    return errorReply(404, `No advice applies to ${id}.`, call, "com.wm.app.b2b.server.UnknownServiceException");
  const guessed =
    guessContentType(written.content) === "application/json" ? "application/json" : "text/xml; charset=utf-8";
  return asWritten(written, replaces?.status ?? 200, written.contentType ?? guessed);
}

const protocol: Protocol & Replies & Description = {
  returnsCallData: true,
  route(view) {
    const { call } = view;
    const operation = operationNamed(pathSegments(call.resource).join(":"));
    if (!operation) {
      const hint = `"${call.resource}" names no service. Call /invoke/folder.sub/name.`;
      return { hint, refusal: errorReply(404, hint, call) };
    }
    try {
      readPipeline(view);
      return { operation };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { operation, hint: error.message, refusal: errorReply(error.status, error.message, call) };
    }
  },
  data: (_operation, view, recover = orElse) => recover(() => readPipeline(view), null),
  replyData: (_operation, reply) => pipelineOf(reply),
  validate: () => NO_CONTRACT,
  validateReply: () => NO_CONTRACT,
  validationWarnings: () => [],
  replyKey: () => undefined,
  replyFiles: () => [],
  successStatus: () => 200,
  merge: mergePipelines,
  write(operation, draft, { call } = {}) {
    refuseSoapHeaders(draft);
    return finished(contentOf(operation, draft, call), draft);
  },
  defaultReply: (operation, caller) => protocol.write(operation, DEFAULT_DRAFT, caller),
  faultReply: thrown,
  errorReply,
  templateType: () => undefined,
  sampleRequest: ({ id }) => ({
    method: "POST",
    resource: `/${id.replace(":", "/")}`,
    headers: { "Content-Type": "application/json" },
    body: "{}",
  }),
  filledRequest() {
    throw new InputError("A service under /invoke has no contract. Give the webhook a body.");
  },
  dataSchemas: () => ({ operations: {}, definitions: {} }),
  document: () => undefined,
};

const ADMIN_PATH = /^\/rest\/org\/wmaop(\/|$)/;

export const invokeKind: ServiceKind = {
  name: INVOKE,
  builtIn: {
    name: INVOKE,
    isNameReserved: true,
    endpoint: "/invoke",
    variable: {
      name: "INVOKE_UPSTREAM",
      settings: (url) => ({ upstream: { url: `${url.replace(/\/(invoke\/?)?$/, "")}/invoke` } }),
    },
  },
  adminPath: ADMIN_PATH,
  reservedPath: ADMIN_PATH,
  recognises: () => false,
  compile: () => ({
    type: "REST",
    hasContract: false,
    takesAnyOperation: true,
    operations: [],
    warnings: [],
    used: [],
    parts: new Map(),
  }),
  open: () => ({
    protocol,
    replies: protocol,
    description: protocol,
    operation: operationNamed,
    ruleHooks: { unmatchedMessage: "No advice matches it." },
  }),
};
