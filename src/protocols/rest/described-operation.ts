import type { Call } from "../../calls/call.ts";
import { parseMediaType } from "../../calls/media-type.ts";
import type { HeaderList, HttpReply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import type { ApiOperation } from "../../contracts/openapi/model.ts";
import type { ApiResponse } from "../../contracts/openapi/read-responses.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import type { JsonObject } from "../../core/json.ts";
import type { OperationOutline } from "../../inputs/outline.ts";
import type { Parts, SampleRequest, Validation } from "../service.ts";
import { declaredHeaders } from "./declared-headers.ts";
import { negotiate } from "./negotiate.ts";
import { type PageParameters, pageParameters } from "./paging/roles.ts";
import { type SampleChoices, sampleRequest } from "./request-sample.ts";
import { framingOf } from "./streams.ts";
import { validateBody, validateRequest } from "./validate.ts";

/** What the contract says of one operation. */
export class DescribedOperation {
  readonly declaresStream: boolean;
  #paging?: PageParameters;

  constructor(
    readonly schemas: Schemas,
    readonly operation: ApiOperation,
    readonly parts: Parts,
  ) {
    this.declaresStream = operation.responses.some(({ content }) => content.some(({ type }) => framingOf(type)));
  }

  get paging(): PageParameters {
    this.#paging ??= pageParameters(this.schemas, this.operation);
    return this.#paging;
  }

  /** The lowest declared status that is not an error, or 200 if there is none. */
  get successStatus(): number {
    const statuses = this.operation.responses.flatMap(({ status, isError }) =>
      isError ? [] : status === "DEFAULT" ? 299 : Number(status.replace("XX", "00")),
    );
    const lowest = Math.min(...statuses);
    return lowest === 299 || lowest >= 400 ? 200 : lowest;
  }

  response(status: number): ApiResponse | undefined {
    const find = (key: string) => this.operation.responses.find((response) => response.status === key);
    const other = find("DEFAULT");
    return (
      find(String(status)) ?? find(`${String(status)[0]}XX`) ?? (other?.isError && status < 400 ? undefined : other)
    );
  }

  declares(status: number): boolean {
    return Boolean(this.response(status)?.content.length);
  }

  /**
   * Whether the contract declares an error body for this status. A `default` response does not count if it is also the
   * response for success.
   */
  declaresError(status: number): boolean {
    return this.declares(status) && this.response(status) !== this.response(this.successStatus);
  }

  headers(status: number): HeaderList {
    return declaredHeaders(this.schemas, this.response(status)?.headers ?? []);
  }

  /**
   * Negotiates the media type of a reply with this status. It chooses among the declared types that have no wildcard
   * and that `fits` accepts.
   */
  mediaType(status: number | undefined, call: Call | undefined, fits = (_type: string) => true): string | undefined {
    const types = (this.response(status ?? this.successStatus)?.content ?? []).map(({ type }) => type);
    return negotiate(
      types.filter((type) => !type.includes("*") && fits(parseMediaType(type).type)),
      String,
      call,
    );
  }

  validate(view: CallView): Validation {
    return validateRequest(this.schemas, this.operation, view);
  }

  validateReply(reply: HttpReply, call?: Call): Validation {
    const response = this.response(reply.status);
    if (!response && reply.status === this.successStatus)
      return { problems: [], unchecked: "Not validated: the contract declares only errors." };
    if (!response) return { problems: [{ message: `The contract declares no status ${reply.status}.` }] };
    if (reply.body.length === 0) {
      const isBodyDue = call && call.method !== "HEAD" && ![204, 205, 304].includes(reply.status);
      const isMissing = isBodyDue && response.content.some(({ type, schema }) => schema && type.includes("json"));
      return {
        problems: isMissing ? [{ message: "The contract declares a body, and it is missing.", location: "body" }] : [],
      };
    }
    return withReplyView(reply, (view) => validateBody(this.schemas, response.content, view, "reply"));
  }

  sampleRequest(choices?: SampleChoices): SampleRequest {
    return sampleRequest(this.schemas, this.operation, choices);
  }

  /** The error responses. The `status` of each is a code such as "404", a range such as "4XX", or "DEFAULT". */
  get faults(): ApiResponse[] {
    return this.operation.responses.filter(({ status, isError }) => isError || /^[45]/.test(status));
  }

  faultName(status: number): string | undefined {
    return this.faults.find((fault) => fault === this.response(status))?.status;
  }

  outline(): Omit<OperationOutline, "definitions"> {
    const { parameters, callbacks = [] } = this.operation;
    const schemaOf = (response: ApiResponse | undefined) => (response?.content[0]?.schema ?? {}) as JsonObject;
    return {
      request: this.dataSchemas().request,
      reply: schemaOf(this.response(this.successStatus)),
      parameters: parameters.map((each) => ({
        name: each.name,
        in: each.in,
        required: each.required,
        schema: each.schema as JsonObject,
      })),
      faults: this.faults.map((fault) => ({ name: fault.status, schema: schemaOf(fault) })),
      callbacks: [...new Set(callbacks.map(({ id }) => id))],
    };
  }

  dataSchemas(): { request: JsonObject; reply: JsonObject } {
    const { body, responses } = this.operation;
    const replies = responses.flatMap(({ content }) => content[0]?.schema ?? []);
    return {
      request: (body?.content[0]?.schema ?? {}) as JsonObject,
      reply: (replies.length > 1 ? { anyOf: replies } : (replies[0] ?? {})) as JsonObject,
    };
  }
}
