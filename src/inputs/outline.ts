// The schemas of the API routes behind the dashboard's rule editor and reports: an operation's details and rules,
// previews of a rule, contract violations, and coverage.
import * as z from "zod";
import { callSchema, mismatchSchema, ruleReferenceSchema, warningsSchema } from "./api.ts";
import { closedObject } from "./check.ts";
import { anyJson, runRuleSchema, serviceRuleSchema } from "./rule.ts";
import { webhookAnswerSchema } from "./webhook.ts";

const jsonSchema = z.record(z.string(), anyJson);

const outlineSchema = z.object({
  request: jsonSchema,
  reply: jsonSchema.describe("The JSON Schema of the `data` of a successful reply."),
  replyHeaders: jsonSchema.optional().describe("The JSON Schema of the reply's declared SOAP headers, as one object."),
  parameters: z.array(z.object({ name: z.string(), in: z.string(), required: z.boolean(), schema: jsonSchema })),
  faults: z
    .array(z.object({ name: z.string(), schema: jsonSchema }))
    .describe("The faults that the contract declares for the operation. For REST, these are its error statuses."),
  callbacks: z.array(z.string()),
  definitions: z
    .record(z.string(), jsonSchema)
    .describe("The schemas that `#/definitions/{name}` refers to. Only the 300 nearest to the operation are included."),
});

export const operationDetailsSchema = outlineSchema.extend({
  id: z.string(),
  aliases: z.array(z.string()).optional(),
  method: z.string().optional(),
  path: z.string().optional(),
  type: z.enum(["SOAP", "REST"]),
  sample: anyJson.describe("The `data` of the operation's default reply."),
});

const placedRuleSchema = ruleReferenceSchema.extend({
  hits: z
    .int()
    .describe(
      "How many calls the rule has applied to. For a rule of the run `all`, this counts the calls of every run.",
    ),
  hiddenBy: z
    .string()
    .optional()
    .describe("The id of an earlier rule that answers every call, so that this rule never applies."),
  isTranslated: z
    .literal(true)
    .optional()
    .describe("The rule was translated from another tool's format, and can be changed only in that format."),
  rule: serviceRuleSchema
    .optional()
    .describe("The rule itself. A request with a run's own token gets it only for that run's rules."),
});
export const placedRulesSchema = z.object({
  rules: z.array(placedRuleSchema).describe("The operation's first 200 rules, in the order in which they are tried."),
  total: z.int(),
});

export const previewRequestSchema = closedObject({
  rule: z.string().describe("The rule to preview, as YAML or JSON text. It is written like one rule of service.yaml."),
  call: z
    .string()
    .optional()
    .describe("The id of a recorded call to try the rule on. The default is a sample request."),
});

const { url, status, ...messageShape } = webhookAnswerSchema.shape;

export const previewSchema = z.object({
  rule: runRuleSchema.describe("The parsed rule, in the form in which it can be added to a run."),
  mismatches: z.array(mismatchSchema).describe("The rule's conditions that the call fails."),
  reply: z
    .object({ status, ...messageShape })
    .optional()
    .describe("The first reply that the rule would give. It is absent if the rule gives no reply."),
  webhooks: z.array(z.object({ url, method: z.string(), error: z.string().optional(), ...messageShape })),
  warnings: warningsSchema,
});

export const violationsSchema = z.object({
  calls: z.array(callSchema.shape.id).describe("The ids of the calls that break their contract."),
  replies: z
    .array(callSchema.shape.id)
    .optional()
    .describe("The ids of the calls whose reply came from an upstream or callout and breaks the contract."),
  waiting: z
    .array(callSchema.shape.id)
    .optional()
    .describe("The ids of the calls whose upstream or callout has not answered yet."),
  last: z
    .string()
    .nullable()
    .describe("The id of the last call that was examined. Pass it as `after` to continue from there."),
  hasMore: z.boolean(),
});

const coveredOperationSchema = z.object({
  id: z.string(),
  aliases: z.array(z.string()).optional(),
  calls: z.int(),
  faults: z
    .array(z.object({ name: z.string(), calls: z.int() }))
    .describe(
      "The operation's declared faults, each with the number of calls that got it. The list is empty if the " +
        "run has not used the operation.",
    ),
  rules: z
    .array(placedRuleSchema)
    .describe(
      "The operation's first 200 rules. For a rule of the run `all`, `hits` counts only the calls that it " +
        "answered in this run.",
    ),
});
export const coverageSchema = z.object({
  services: z.array(z.object({ name: z.string(), type: z.string(), operations: z.array(coveredOperationSchema) })),
  dropped: z
    .int()
    .describe("The number of calls that the journal has dropped. The other counts leave these calls out."),
});

export type OperationOutline = z.output<typeof outlineSchema>;
export type OperationDetails = z.output<typeof operationDetailsSchema>;
export type PlacedRule = z.output<typeof placedRuleSchema>;
export type PlacedRules = z.output<typeof placedRulesSchema>;
export type Preview = z.output<typeof previewSchema>;
export type Violations = z.output<typeof violationsSchema>;
export type Coverage = z.output<typeof coverageSchema>;
