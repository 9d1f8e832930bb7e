// A reply as an operation's contract describes it: its status, media type, headers, and example or sample.

import { LRUCache } from "lru-cache";
import type { Call } from "../../calls/call.ts";
import { problemReply } from "../../calls/problem.ts";
import { emptyReply } from "../../calls/reply.ts";
import { mergeIntoSample } from "../../contracts/openapi/merge.ts";
import type { Media } from "../../contracts/openapi/read-content.ts";
import type { ApiResponse } from "../../contracts/openapi/read-responses.ts";
import { Sampler } from "../../contracts/openapi/sample.ts";
import type { Schemas } from "../../contracts/openapi/schemas.ts";
import { didYouMean, InputError, inField, messageOf, orElse } from "../../core/errors.ts";
import { type Json, parseExactJson } from "../../core/json.ts";
import { sizeOf } from "../../core/size.ts";
import type { Content } from "../draft.ts";
import { contentTypeOfFile, filePart } from "../reply-files.ts";
import { mayBe } from "./codec/shapes.ts";
import type { DescribedOperation } from "./described-operation.ts";
import { withErrorMessage } from "./error-message.ts";
import { negotiate, preference } from "./negotiate.ts";
import { asLastPage, type PageMessage } from "./paging/page.ts";
import { mergeData } from "./payload.ts";
import { type Framing, framingOf, isEvent } from "./streams.ts";
import { writeBody } from "./write-body.ts";

/** The choices that a rule, a queued reply or a refusal makes about a reply. */
export interface ReplyChoice {
  status?: number;
  example?: string;
  data?: Json;
  /** The data of a default reply file, to use instead of the contract's example or sample. */
  sample?: Json;
  /** The reply's own `Content-Type`. */
  type?: string;
  /** What went wrong, for the message field of an error. */
  message?: string;
}

/** Samples are cached, because a large schema takes many milliseconds to sample. */
const samples = new LRUCache<Media, [Json]>({ maxSize: 4 * 1024 * 1024, sizeCalculation: sizeOf });

const exampleOf = ({ examples }: Media, wanted?: string) => examples.find(([name]) => name === wanted) ?? examples[0];

/** The example named `wanted`, or else the first example, or else a sample. The result is shared: do not change it. */
export function sampleOf(schemas: Schemas, media: Media, wanted?: string): Json {
  const { type, schema = type.includes("json") ? {} : { type: "string" } } = media;
  const [, example] = exampleOf(media, wanted) ?? [];
  if (example === undefined) {
    const known = samples.get(media);
    if (known) return known[0];
    const sample = new Sampler(schemas, "reply").sample(schema, "body");
    samples.set(media, [sample]);
    return sample;
  }
  // Authors often write a JSON example as a string.
  const isQuoted = typeof example === "string" && type.includes("json") && /^\s*[[{]/.test(example);
  return isQuoted ? orElse(() => parseExactJson(example), example) : example;
}

const merged = (schemas: Schemas, { schema }: Media, sample: Json, data: Json): Json =>
  schema ? mergeIntoSample(schemas, schema, sample, data) : mergeData(sample, data);

/**
 * The body of a streamed reply. The contract's schema may describe the whole list or one item. The reply's `data` may
 * be one item or an array of items.
 */
function streamText(
  schemas: Schemas,
  media: Media,
  framing: Framing,
  { example, data, ...given }: ReplyChoice,
): string {
  const whole = media.schema && schemas.flatten(media.schema);
  const item = { ...media, schema: media.itemSchema ?? whole?.items ?? media.schema };
  const sample = given.sample ?? sampleOf(schemas, item, example);
  const text = data === undefined ? sample : data;
  const closed = typeof text === "string" ? framing.closed(text) : undefined;
  if (closed !== undefined) return closed;
  const shown = [sample].flat();
  const unframed = { ...item, examples: [] };
  const base = (index: number) => {
    const own = shown[index] ?? shown[0];
    const isFramed = own === undefined || (typeof own === "string" && framing.closed(own) !== undefined);
    return isFramed ? sampleOf(schemas, unframed) : own;
  };
  // A schema of type string only says that the stream is text, so it is not applied to the items.
  const describes =
    item.schema && schemas.flatten(item.schema).type !== "string" ? item : { ...item, schema: undefined };
  const hasDataField = describes.schema && "data" in (schemas.widest(describes.schema).properties ?? {});
  // A string item, such as the `[DONE]` that ends some streams, is sent unchanged. For a server-sent event, the schema
  // usually describes only the event's `data` field.
  const fill = (each: Json, index: number): Json => {
    if (typeof each === "string") return each;
    const isWrapped = describes.schema && isEvent(each) && !hasDataField;
    return isWrapped
      ? { ...each, data: fill(each.data ?? null, index) }
      : merged(schemas, describes, base(index), each);
  };
  const items =
    data === undefined ? shown : [data].flat().map((each, index) => inField(`[${index}]`, () => fill(each, index)));
  const json = (value: Json) => writeBody(schemas, { ...describes, type: "application/json" }, value).text;
  return items.map((each) => framing.frame(each, json)).join("");
}

/** Finds the status whose response has the named example. If `status` is given, only that response is searched. */
export function statusWithExample(described: DescribedOperation, example: string, status: number | undefined): number {
  const { responses } = described.operation;
  const usual = status ?? described.successStatus;
  const namesIn = (response: ApiResponse | undefined) =>
    response?.content.flatMap(({ examples }) => examples.map(([name]) => name)) ?? [];
  if (namesIn(described.response(usual)).includes(example)) return usual;
  const other = status ? undefined : responses.find((each) => namesIn(each).includes(example));
  if (other) return Number(other.status.replace("XX", "00")) || 500;
  const names = status ? namesIn(described.response(usual)) : responses.flatMap(namesIn);
  const message = `The contract lacks the example "${example}".${didYouMean(example, names) || " The reply has none."}`;
  throw new InputError(message, { field: "example", value: example });
}

/** The status that a call's `Prefer` asks for, by its code or by an example's name. */
function preferredStatus(described: DescribedOperation, call: Call | undefined): number {
  const [code, example] = [preference(call, "code"), preference(call, "example")];
  const status = code ? Number(code) : undefined;
  if (code && !(/^[2-5]\d\d$/.test(code) && (described.response(Number(code)) || status === described.successStatus))) {
    const declared = described.operation.responses.map((each) => each.status.toLowerCase()).join(", ");
    throw new InputError(`The contract has no code ${code}. It declares only ${declared}.`);
  }
  return example ? statusWithExample(described, example, status) : (status ?? described.successStatus);
}

/**
 * The media types to try for a reply, the best first. While a rule is being checked, no call chooses between a plain
 * reply and a stream, so both types are returned.
 */
function mediaFor(
  { schemas }: DescribedOperation,
  content: Media[],
  call: Call | undefined,
  given: ReplyChoice,
): Media[] {
  const withExample = content.filter(({ examples }) => examples.some(([name]) => name === given.example));
  const offers = withExample.length > 0 ? withExample : content;
  const accept = given.type === undefined ? call : { headers: { accept: given.type } };
  const usual = negotiate(offers, ({ type }) => type, accept);
  const streams = offers.filter(({ type }) => framingOf(type));
  const stream = negotiate(streams, ({ type }) => type, accept);
  if (given.type !== undefined && framingOf(given.type)) return [stream ?? { type: given.type, examples: [] }];
  if (!stream || !usual || given.type !== undefined) return usual ? [usual] : [];
  const isEventList = Array.isArray(given.data) && usual.schema && !mayBe(schemas, usual.schema, "array");
  return call?.rest?.asksForStream || isEventList ? [stream] : call ? [usual] : [usual, stream];
}

export function writtenAs(
  { schemas }: DescribedOperation,
  status: number,
  media: Media,
  message: PageMessage,
): Content {
  const { contentType, text } = writeBody(schemas, media, message.value);
  return { status, headers: [["Content-Type", contentType], ...message.headers], body: text };
}

function contentIn(
  described: DescribedOperation,
  status: number,
  media: Media,
  call: Call | undefined,
  given: ReplyChoice,
): Content {
  const { schemas, parts } = described;
  const { data, example, message } = given;
  const headers = described.headers(status);
  const typed = (type: string, body: Content["body"]): Content => ({
    status,
    headers: [["Content-Type", type], ...headers],
    body,
  });
  const [, , file] = (data === undefined && exampleOf(media, example)) || [];
  if (file) return typed(media.type.includes("*") ? contentTypeOfFile(file) : media.type, parts.bytes(filePart(file)));
  const framing = framingOf(media.type);
  if (framing) return typed(media.type, streamText(schemas, media, framing, given));
  const { schema = {} } = media;
  const sample = given.sample ?? sampleOf(schemas, media, example);
  const filled = message === undefined ? sample : withErrorMessage(schemas, schema, sample, status, message);
  const reply = { value: data === undefined ? filled : merged(schemas, media, filled, data), headers };
  // Paging fields are not rewritten in a reply file, or in an example that was chosen by name. The user wants to see
  // those as they are.
  const isOwn = status < 300 && example === undefined && given.sample === undefined;
  return writtenAs(
    described,
    status,
    media,
    isOwn ? asLastPage(described, schema, reply, call?.rest?.laterPage, data) : reply,
  );
}

/** Builds a reply from the contract. Throws an `InputError` if `given` does not fit the contract. */
export function describedReply(described: DescribedOperation, call: Call | undefined, given: ReplyChoice): Content {
  const { status = described.successStatus } = given;
  const chosen = { ...given, example: given.example ?? (preference(call, "example") || undefined) };
  const [declared, second] = mediaFor(described, described.response(status)?.content ?? [], call, chosen);
  if (!declared && given.data === undefined) return emptyReply(status, described.headers(status));
  if (!declared && (status === 204 || status === 304))
    throw new InputError(`A ${status} reply has no body, so it takes no data.`);
  const write = (media: Media) => contentIn(described, status, media, call, chosen);
  const usual = () => write(declared ?? { type: "application/json", examples: [] });
  return (second && (orElse(usual, undefined) ?? orElse(() => write(second), undefined))) || usual();
}

/** The reply to a call that nothing else answers. The call may choose a status or an example with `Prefer`. */
export function defaultContent(described: DescribedOperation, call: Call | undefined): Content {
  let status: number;
  try {
    status = preferredStatus(described, call);
  } catch (error) {
    return problemReply(400, `The call's preference cannot be met. ${messageOf(error)}`);
  }
  return describedReply(described, call, { status });
}
