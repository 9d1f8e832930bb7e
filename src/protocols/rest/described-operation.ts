import type { Call } from "../../calls/call.ts";
import { parseMediaType } from "../../calls/media-type.ts";
import { problemReply } from "../../calls/problem.ts";
import { emptyReply, type HeaderList, type Reply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import { mergeIntoSample } from "../../contracts/openapi/merge.ts";
import type { ApiOperation } from "../../contracts/openapi/model.ts";
import type { Media } from "../../contracts/openapi/read-content.ts";
import type { ApiResponse } from "../../contracts/openapi/read-responses.ts";
import { Sampler } from "../../contracts/openapi/sample.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { didYouMean, InputError, orElse } from "../../core/errors.ts";
import { type Json, type JsonObject, parseExactJson } from "../../core/json.ts";
import type { OperationOutline } from "../../inputs/outline.ts";
import type { Content } from "../draft.ts";
import type { SampleRequest, Validation } from "../service.ts";
import { declaredHeaders } from "./declared-headers.ts";
import { negotiate, preference } from "./negotiate.ts";
import { mergeData } from "./payload.ts";
import { type SampleChoices, sampleRequest } from "./request-sample.ts";
import { type Framing, framingOf } from "./streams.ts";
import { validateBody, validateRequest } from "./validate.ts";
import { writeBody } from "./write-body.ts";

interface Given {
  data: Json;
  status?: number;
  /** From a default reply file, in place of the contract's. */
  sample?: Json;
}

/** What the contract says of one operation. */
export class DescribedOperation {
  constructor(
    readonly schemas: Schemas,
    readonly operation: ApiOperation,
  ) {}

  /** The lowest declared status that is no error. Where there is none, 200. */
  get successStatus(): number {
    const statuses = this.operation.responses.flatMap(({ status, isError }) =>
      isError ? [] : status === "DEFAULT" ? 299 : Number(status.replace("XX", "00")),
    );
    const lowest = Math.min(...statuses);
    return lowest === 299 || lowest >= 400 ? 200 : lowest;
  }

  #response(status: number): ApiResponse | undefined {
    const find = (key: string) => this.operation.responses.find((response) => response.status === key);
    const other = find("DEFAULT");
    return (
      find(String(status)) ?? find(`${String(status)[0]}XX`) ?? (other?.isError && status < 400 ? undefined : other)
    );
  }

  declares(status: number): boolean {
    return Boolean(this.#response(status)?.content.length);
  }

  headers(status: number): HeaderList {
    return declaredHeaders(this.schemas, this.#response(status)?.headers ?? []);
  }

  /** The type of a reply with this status, among the definite ones that `fits`. */
  mediaType(status: number | undefined, call: Call | undefined, fits = (_type: string) => true): string | undefined {
    const types = (this.#response(status ?? this.successStatus)?.content ?? []).map(({ type }) => type);
    return negotiate(
      types.filter((type) => !type.includes("*") && fits(parseMediaType(type).type)),
      String,
      call,
    );
  }

  #sample({ type, schema, examples }: Media, wanted: string | undefined): Json {
    const [, example] = examples.find(([name]) => name === wanted) ?? examples[0] ?? [];
    if (example === undefined)
      return new Sampler(this.schemas, "reply").sample(
        schema ?? (type.includes("json") ? {} : { type: "string" }),
        "body",
      );
    // Authors often write a JSON example as a string.
    const isQuoted = typeof example === "string" && type.includes("json") && /^\s*[[{]/.test(example);
    return isQuoted ? orElse(() => parseExactJson(example), example) : example;
  }

  #merged({ schema }: Media, sample: Json, data: Json): Json {
    return schema ? mergeIntoSample(this.schemas, schema, sample, data) : mergeData(sample, data);
  }

  /** A stream's schema is that of the whole list, or of one item. Its `data` may be one item or several. */
  #stream(media: Media, framing: Framing, wanted: string | undefined, given: Given | undefined): string {
    const whole = media.schema && this.schemas.flatten(media.schema);
    const item = { ...media, schema: media.itemSchema ?? whole?.items ?? media.schema };
    const sample = given?.sample ?? this.#sample(item, wanted);
    const text = given ? given.data : sample;
    const closed = typeof text === "string" ? framing.closed(text) : undefined;
    if (closed !== undefined) return closed;
    const samples = [sample].flat();
    const base = (index: number) => {
      const own = samples[index] ?? samples[0];
      const isFramed = own === undefined || (typeof own === "string" && framing.closed(own) !== undefined);
      return isFramed ? this.#sample({ ...item, examples: [] }, undefined) : own;
    };
    // A schema that only says that the stream is text says nothing of its items.
    const describes =
      item.schema && this.schemas.flatten(item.schema).type !== "string" ? item : { ...item, schema: undefined };
    const items = given
      ? [given.data].flat().map((data, index) => this.#merged(describes, base(index), data))
      : samples;
    const json = (value: Json) => writeBody(this.schemas, { ...describes, type: "application/json" }, value).text;
    return items.map((each) => framing.frame(each, json)).join("");
  }

  /** The status that a call's `Prefer` asks for, by its code or by an example's name; or why it cannot have one. */
  #preferred(code: string | undefined, example: string | undefined): number | string {
    const { responses } = this.operation;
    if (code && !(/^[2-5]\d\d$/.test(code) && (this.#response(Number(code)) || Number(code) === this.successStatus))) {
      const declared = responses.map((each) => each.status.toLowerCase()).join(", ");
      return `Prefer asks for code ${code}, and the contract declares only ${declared}.`;
    }
    const usual = code ? Number(code) : this.successStatus;
    if (!example) return usual;
    const namesIn = (response: ApiResponse | undefined) =>
      response?.content.flatMap(({ examples }) => examples.map(([name]) => name)) ?? [];
    if (namesIn(this.#response(usual)).includes(example)) return usual;
    const other = code ? undefined : responses.find((each) => namesIn(each).includes(example));
    if (other) return Number(other.status.replace("XX", "00")) || 500;
    const names = code ? namesIn(this.#response(usual)) : responses.flatMap(namesIn);
    return `Prefer asks for the example "${example}", which the contract lacks.${didYouMean(example, names) || " It has none here."}`;
  }

  reply(call: Call | undefined, given?: Given): Content {
    const wanted = preference(call, "example");
    const status = given ? (given.status ?? this.successStatus) : this.#preferred(preference(call, "code"), wanted);
    if (typeof status === "string") return problemReply(400, status);
    const headers = this.headers(status);
    const content = this.#response(status)?.content ?? [];
    const withExample = content.filter(({ examples }) => examples.some(([name]) => name === wanted));
    const declared = negotiate(withExample.length > 0 ? withExample : content, ({ type }) => type, call);
    if (!declared && !given) return emptyReply(status, headers);
    if (!declared && (status === 204 || status === 304))
      throw new InputError(`A ${status} reply has no body, so it takes no data.`);

    const media = declared ?? { type: "application/json", examples: [] };
    const typed = (type: string, body: string): Content => ({
      status,
      headers: [["Content-Type", type], ...headers],
      body,
    });
    const framing = framingOf(parseMediaType(media.type).type);
    if (framing) return typed(media.type, this.#stream(media, framing, wanted, given));
    const sample = given?.sample ?? (declared ? this.#sample(declared, wanted) : null);
    const { contentType, text } = writeBody(
      this.schemas,
      media,
      given ? this.#merged(media, sample, given.data) : sample,
    );
    return typed(contentType, text);
  }

  validate(view: CallView): Validation {
    return validateRequest(this.schemas, this.operation, view);
  }

  validateReply(reply: Reply): Validation {
    const response = this.#response(reply.status);
    if (!response && reply.status === this.successStatus)
      return { problems: [], unchecked: "Not validated: the contract declares only errors." };
    if (!response) return { problems: [{ message: `The contract declares no status ${reply.status}.` }] };
    if (reply.body.length === 0) return { problems: [] };
    return withReplyView(reply, (view) => validateBody(this.schemas, response.content, view, "reply"));
  }

  sampleRequest(choices?: SampleChoices): SampleRequest {
    return sampleRequest(this.schemas, this.operation, choices);
  }

  /** The responses that are errors: by status, such as "404" or "4XX", or "DEFAULT". */
  get faults(): ApiResponse[] {
    return this.operation.responses.filter(({ status, isError }) => isError || /^[45]/.test(status));
  }

  faultName(status: number): string | undefined {
    return this.faults.find((fault) => fault === this.#response(status))?.status;
  }

  outline(): Omit<OperationOutline, "definitions"> {
    const { parameters, callbacks = [] } = this.operation;
    const schemaOf = (response: ApiResponse | undefined) => (response?.content[0]?.schema ?? {}) as JsonObject;
    return {
      request: this.dataSchemas().request,
      reply: schemaOf(this.#response(this.successStatus)),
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
