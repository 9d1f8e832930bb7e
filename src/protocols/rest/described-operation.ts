import type { Call } from "../../calls/call.ts";
import { problemReply } from "../../calls/problem.ts";
import { emptyReply, type Reply, textReply } from "../../calls/reply.ts";
import { type CallView, withReplyView } from "../../calls/view.ts";
import { mergeIntoSample } from "../../contracts/openapi/merge.ts";
import type { ApiOperation } from "../../contracts/openapi/model.ts";
import type { Media } from "../../contracts/openapi/read-content.ts";
import type { ApiResponse } from "../../contracts/openapi/read-responses.ts";
import { Sampler } from "../../contracts/openapi/sample.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { InputError, orElse } from "../../core/errors.ts";
import { asText, type Json, type JsonObject, parseJson } from "../../core/json.ts";
import type { SampleRequest, Validation } from "../service.ts";
import { negotiate, preference } from "./negotiate.ts";
import { mergeData } from "./payload.ts";
import { sampleRequest } from "./request-sample.ts";
import { validateBody, validateRequest } from "./validate.ts";
import { writeBody } from "./write-body.ts";

/** Headers that describe the transfer, which a sample value would break. */
const UNSAMPLED_HEADER = /^(content-|transfer-encoding|connection|access-control-)|[^\w!#$%&'*+.^`|~-]/i;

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

  get successStatus(): number {
    const statuses = this.operation.responses.map(({ status }) =>
      status === "DEFAULT" ? 299 : Number(status.replace("XX", "00")),
    );
    const lowest = Math.min(...statuses);
    return statuses.length === 0 || lowest === 299 ? 200 : lowest;
  }

  #response(status: number): ApiResponse | undefined {
    const find = (key: string) => this.operation.responses.find((response) => response.status === key);
    return find(String(status)) ?? find(`${String(status)[0]}XX`) ?? find("DEFAULT");
  }

  declares(status: number): boolean {
    return Boolean(this.#response(status)?.content.length);
  }

  /** The type of a reply with this status, where the contract names a definite one. */
  mediaType(status: number | undefined, call: Call | undefined): string | undefined {
    const type = negotiate(
      this.#response(status ?? this.successStatus)?.content ?? [],
      (media) => media.type,
      call,
    )?.type;
    return type?.includes("*") ? undefined : type;
  }

  #sample({ type, schema, examples }: Media, call: Call | undefined): Json {
    const [, example] = examples.find(([name]) => name === preference(call, "example")) ?? examples[0] ?? [];
    if (example === undefined)
      return new Sampler(this.schemas, "reply").sample(
        schema ?? (type.includes("json") ? {} : { type: "string" }),
        "body",
      );
    // Authors often write a JSON example as a string.
    const isQuoted = typeof example === "string" && type.includes("json") && /^\s*[[{]/.test(example);
    return isQuoted ? orElse(() => parseJson(example), example) : example;
  }

  reply(call: Call | undefined, given?: Given): Reply {
    const preferred = given ? undefined : preference(call, "code");
    const status = given?.status ?? (preferred ? Number(preferred) : this.successStatus);
    const response = this.#response(status);
    if (preferred && (!response || !/^[2-5]\d\d$/.test(preferred))) {
      const declared = this.operation.responses.map((each) => each.status.toLowerCase()).join(", ");
      return problemReply(400, `Prefer asks for code ${preferred}, and the contract declares only ${declared}.`);
    }
    const headers = (response?.headers ?? [])
      .filter(([name]) => !UNSAMPLED_HEADER.test(name))
      .map(
        ([name, schema]) =>
          [name, asText(new Sampler(this.schemas, "reply").sample(schema, name, 1)).replace(/[\r\n\0]/g, " ")] as const,
      );
    const media = negotiate(response?.content ?? [], ({ type }) => type, call);
    if (!media && !given) return emptyReply(status, headers);
    if (!media && (status === 204 || status === 304))
      throw new InputError(`A ${status} reply has no body, so it takes no data.`);

    let value = given?.sample ?? (media ? this.#sample(media, call) : null);
    if (given)
      value = media?.schema
        ? mergeIntoSample(this.schemas, media.schema, value, given.data)
        : mergeData(value, given.data);
    const { contentType, text } = writeBody(this.schemas, media ?? { type: "application/json", examples: [] }, value);
    return textReply(status, contentType, text, headers);
  }

  validate(view: CallView): Validation {
    return validateRequest(this.schemas, this.operation, view);
  }

  validateReply(reply: Reply): Validation {
    const response = this.#response(reply.status);
    if (!response) return { problems: [{ message: `The contract declares no status ${reply.status}.` }] };
    if (reply.body.length === 0) return { problems: [] };
    return withReplyView(reply, (view) => validateBody(this.schemas, response.content, view, "reply"));
  }

  sampleRequest(): SampleRequest {
    return sampleRequest(this.schemas, this.operation);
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
