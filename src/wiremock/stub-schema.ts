// The schema of a stub, apart from its request pattern. As in WireMock, a null field counts as absent, and a number may
// be written as a string, such as "200".
import * as z from "zod";
import { isObject } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import { closedObject } from "../inputs/check.ts";
import { anyJson, headerName, milliseconds } from "../inputs/shapes.ts";

export const withoutNulls = (value: unknown) =>
  isObject(value) ? Object.fromEntries(Object.entries(value).filter(([, each]) => each !== null)) : value;
export const fields = <Shape extends z.ZodRawShape>(shape: Shape) => z.preprocess(withoutNulls, closedObject(shape));
export const numeric = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((value) => (typeof value === "string" && value.trim() !== "" ? Number(value) : value), schema);

export const flag = z.union([z.boolean(), z.stringbool()]);
export const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const duration = numeric(milliseconds);
const headers = z.record(headerName, z.union([text, z.array(text)]));
const parameters = z.record(z.string(), anyJson);
export const base64 = z.string().regex(/^[A-Za-z\d+/]*={0,2}$/, "Not base64");

export const distributionSchema = z.discriminatedUnion("type", [
  closedObject({ type: z.literal("fixed"), milliseconds: duration }),
  closedObject({ type: z.literal("uniform"), lower: duration, upper: duration }),
  closedObject({
    type: z.literal("lognormal"),
    median: duration,
    sigma: numeric(z.number().min(0)),
    maxValue: numeric(z.number().min(0)).nullish(),
  }),
]);

const contentShape = { body: text.optional(), base64Body: base64.optional(), jsonBody: anyJson.optional() };

const responseSchema = fields({
  status: numeric(
    z
      .int()
      .min(200, "A Worker can send only a status from 200 to 599")
      .max(599, "A Worker can send only a status from 200 to 599"),
  ).optional(),
  statusMessage: text.optional(),
  headers: headers.optional(),
  ...contentShape,
  bodyFileName: z.string().optional(),
  fixedDelayMilliseconds: duration.optional(),
  delayDistribution: distributionSchema.optional(),
  chunkedDribbleDelay: fields({ numberOfChunks: numeric(z.int().min(1)), totalDuration: duration }).optional(),
  fault: z
    .enum(["CONNECTION_RESET_BY_PEER", "EMPTY_RESPONSE", "MALFORMED_RESPONSE_CHUNK", "RANDOM_DATA_THEN_CLOSE"])
    .optional(),
  proxyBaseUrl: z.string().optional(),
  proxyUrlPrefixToRemove: z.string().optional(),
  additionalProxyRequestHeaders: headers.optional(),
  removeProxyRequestHeaders: z.array(z.string()).optional(),
  transformers: z.array(z.string()).optional(),
  transformerParameters: parameters.optional(),
  fromConfiguredStub: z.boolean().optional(),
});

/** A webhook may have any extra parameters. Its templates can read them as `parameters`. */
const webhookSchema = z.preprocess(
  withoutNulls,
  z
    .object({
      url: z.string(),
      method: z.string().optional(),
      headers: headers.optional(),
      ...contentShape,
      delay: distributionSchema.optional(),
    })
    .catchall(anyJson),
);

/** The `native` part of a stub's reply. */
export const stubReplySchema = closedObject({
  id: z.string().optional(),
  name: z.string().optional(),
  pathTemplate: z.string().optional(),
  response: responseSchema,
  webhooks: z
    .array(webhookSchema)
    .max(LIMITS.webhooksPerCall, `The limit is ${LIMITS.webhooksPerCall} webhooks for a call`)
    .optional(),
});

const listeners = z.array(
  fields({ name: z.string(), parameters: parameters.optional(), requestPhases: z.array(z.string()).optional() }),
);
const withoutBlank = (value: unknown) => (typeof value === "string" && value.trim() === "" ? undefined : value);
const id = z.preprocess(withoutBlank, z.guid("Expected a UUID").optional());

export const stubSchema = fields({
  $schema: z.string().optional(),
  id: id.optional(),
  uuid: id.optional(),
  name: text.optional(),
  request: parameters.optional(),
  response: parameters.optional(),
  priority: numeric(z.int()).optional(),
  scenarioName: text.optional(),
  requiredScenarioState: text.optional(),
  newScenarioState: text.optional(),
  postServeActions: z.union([listeners, z.record(z.string(), parameters)]).optional(),
  serveEventListeners: listeners.optional(),
  persistent: flag.optional(),
  insertionIndex: z.number().optional(),
  metadata: parameters.optional(),
});

export type Stub = z.output<typeof stubSchema>;
export type StubReplySpec = z.output<typeof stubReplySchema>;
export type StubWebhook = z.output<typeof webhookSchema>;
export type StubHeaders = z.output<typeof headers>;
export type Distribution = z.output<typeof distributionSchema>;
