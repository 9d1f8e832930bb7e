// What an editor of rules asks for and gets.
import * as z from "zod";
import { callSchema, mismatchSchema, ruleReferenceSchema, warningsSchema } from "./api.ts";
import { closedObject } from "./check.ts";
import { anyJson, runRuleSchema, serviceRuleSchema } from "./rule.ts";
import { webhookAnswerSchema } from "./webhook.ts";

const jsonSchema = z.record(z.string(), anyJson);

const outlineSchema = z.object({
  request: jsonSchema,
  reply: jsonSchema.describe("Of a success."),
  replyHeaders: jsonSchema.optional().describe("The declared SOAP headers, as one object."),
  parameters: z.array(z.object({ name: z.string(), in: z.string(), required: z.boolean(), schema: jsonSchema })),
  faults: z.array(z.object({ name: z.string(), schema: jsonSchema })).describe("For REST, the error statuses."),
  callbacks: z.array(z.string()),
  definitions: z.record(z.string(), jsonSchema).describe("What `#/definitions/{name}` refers to: the nearest 300."),
});

export const operationDetailsSchema = outlineSchema.extend({
  id: z.string(),
  aliases: z.array(z.string()).optional(),
  method: z.string().optional(),
  path: z.string().optional(),
  type: z.enum(["SOAP", "REST"]),
  sample: anyJson.describe("The `data` of its default reply."),
});

const placedRuleSchema = ruleReferenceSchema.extend({
  hits: z.int().describe("Those of a rule of `all` are of every run."),
  hiddenBy: z
    .string()
    .optional()
    .describe("The id of an earlier rule that answers every call, so that this one never applies."),
  isTranslated: z
    .literal(true)
    .optional()
    .describe("The rule was translated from another tool's format, and can be changed only in that format."),
  rule: serviceRuleSchema.optional().describe("A run's own token is shown only its own."),
});
export const placedRulesSchema = z.object({
  rules: z.array(placedRuleSchema).describe("The first 200."),
  total: z.int(),
});

export const previewRequestSchema = closedObject({
  rule: z.string().describe("YAML or JSON, read as one rule of service.yaml is."),
  call: z.string().optional().describe("The id of the call to answer. A sample request unless given."),
});

const { url, status, ...messageShape } = webhookAnswerSchema.shape;

export const previewSchema = z.object({
  rule: runRuleSchema.describe("As it can be added."),
  mismatches: z.array(mismatchSchema).describe("The conditions that this call fails."),
  reply: z
    .object({ status, ...messageShape })
    .optional()
    .describe("The first that it gives, if it gives one."),
  webhooks: z.array(z.object({ url, method: z.string(), error: z.string().optional(), ...messageShape })),
  warnings: warningsSchema,
});

export const violationsSchema = z.object({
  calls: z.array(callSchema.shape.id).describe("Those that break their contract."),
  replies: z
    .array(callSchema.shape.id)
    .optional()
    .describe("Those whose upstream or callout gave a reply that breaks it."),
  waiting: z.array(callSchema.shape.id).optional().describe("Those whose upstream or callout has not answered yet."),
  last: z.string().nullable().describe("The last call that was looked at. Pass it as `after`."),
  hasMore: z.boolean(),
});

const coveredOperationSchema = z.object({
  id: z.string(),
  aliases: z.array(z.string()).optional(),
  calls: z.int(),
  faults: z.array(z.object({ name: z.string(), calls: z.int() })).describe("Empty for one that the run has not used."),
  rules: z.array(placedRuleSchema).describe("The first 200. A rule of `all` has the calls that it answered here."),
});
export const coverageSchema = z.object({
  services: z.array(z.object({ name: z.string(), type: z.string(), operations: z.array(coveredOperationSchema) })),
  dropped: z.int().describe("Calls that the journal no longer holds, and that are not counted."),
});

export type OperationOutline = z.output<typeof outlineSchema>;
export type OperationDetails = z.output<typeof operationDetailsSchema>;
export type PlacedRule = z.output<typeof placedRuleSchema>;
export type PlacedRules = z.output<typeof placedRulesSchema>;
export type Preview = z.output<typeof previewSchema>;
export type Violations = z.output<typeof violationsSchema>;
export type Coverage = z.output<typeof coverageSchema>;
