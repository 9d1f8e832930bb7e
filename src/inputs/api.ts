import * as z from "zod";
import { withDigits } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import { closedObject } from "./check.ts";
import { anyJson, replySchema, runRuleSchema, whenSchema } from "./rule.ts";
import { recordedWebhookSchema } from "./webhook.ts";

// What the API takes and gives. `/api/openapi.json` and the client's types both come from here.

export const RUN_ID = /^(?!\.\.?$)[A-Za-z0-9._-]{1,64}$/;
const runIdSchema = z.string().regex(RUN_ID, "A run's id is 1 to 64 letters, digits, dots, dashes or underscores");

const YEAR_SECONDS = 365 * 86_400;
export const newRunSchema = closedObject({
  id: runIdSchema.optional(),
  ttlSeconds: z.number().positive().max(YEAR_SECONDS).optional(),
});

export const rulesSchema = z.union([
  runRuleSchema,
  closedObject({
    rules: z.array(runRuleSchema),
    warnings: z.array(z.string()).optional().describe("An export's own warnings, which have no effect."),
    unchecked: z.array(anyJson).optional().describe("The calls that an export left out, which have no effect."),
  }),
]);
export const variablesSchema = z.record(z.string(), anyJson).overwrite(withDigits);

export const newQueuedSchema = closedObject({
  service: z.string(),
  operation: z.string().optional(),
  reply: replySchema,
});

const count = z.int().min(0).optional();
const callFilterShape = {
  service: z.string(),
  operation: z.string().optional(),
  when: whenSchema.optional(),
  valid: z.boolean().optional().describe("Count only calls that were validated, with this outcome."),
};
const callFilterSchema = closedObject(callFilterShape);

export const verificationSchema = closedObject({
  ...callFilterShape,
  service: z.string().optional(),
  inOrder: z
    .array(callFilterSchema)
    .min(1)
    .max(100)
    .optional()
    .describe("Calls that came in this order, with any others between."),
  times: count,
  atLeast: count,
  atMost: count,
  waitMs: z.number().min(0).max(LIMITS.waitMs, `The limit on a wait is ${LIMITS.waitMs} ms`).optional(),
}).superRefine(({ service, inOrder, times, atLeast, atMost }, context) => {
  if (!service === !inOrder)
    context.addIssue({ code: "custom", path: ["service"], message: 'Give either "service" or "inOrder"' });
  if (times !== undefined && (atLeast ?? atMost) !== undefined)
    context.addIssue('Give either "times", or "atLeast" and "atMost"');
  if ((atLeast ?? 0) > (atMost ?? Number.POSITIVE_INFINITY)) context.addIssue('"atLeast" is above "atMost"');
});

const flag = z.stringbool().optional();
export const CALL_ID = /^[0-9a-z]{11}-[0-9a-z]{1,6}$/;
const cursor = z.string().regex(CALL_ID, "Expected the id of a call, as `next` gives");

export const operationQuerySchema = closedObject({ service: z.string().optional(), operation: z.string().optional() });
export const revealQuerySchema = closedObject({ reveal: flag.describe("Leave credentials unmasked.") });
export const afterQuerySchema = closedObject({ after: cursor.optional() });
export const callRuleQuerySchema = z.object({
  as: z
    .enum(["bytes", "data"])
    .optional()
    .describe("`data` gives a condition for each field, and the reply as `data` or a `fault`, to be edited."),
});
export const eventsQuerySchema = closedObject({
  after: cursor.or(z.literal("start")).optional().describe("Also send the calls after this one, or all of them."),
  token: z.string().optional().describe("For clients that cannot set a header."),
});
export const callsQuerySchema = closedObject({
  ...operationQuerySchema.shape,
  ...revealQuerySchema.shape,
  when: z.string().optional().describe("Conditions, as JSON."),
  after: cursor.optional(),
  limit: z.coerce.number().int().min(1).optional().describe("1000 unless given for JSON; all calls for other formats."),
  format: z.enum(["json", "xml", "har", "rules"]).optional(),
});
// Not closed: this route has always let other parameters pass.
export const runsQuerySchema = z.object({
  after: z
    .string()
    .regex(/^\d{1,15}-./, "Expected what `next` gave")
    .optional(),
  limit: z.coerce.number().int().min(1).optional().describe("All of them unless given."),
});
export const runQuerySchema = closedObject({ run: runIdSchema.optional().describe("The run that URLs lead to.") });

export const mismatchSchema = z.object({
  condition: z.string(),
  expected: anyJson,
  actual: anyJson,
  difference: z.string().optional(),
});
export const ruleReferenceSchema = z.object({
  id: z.string(),
  name: z.string().optional(),
  scope: z.enum(["run", "all", "service"]),
});
const nearestRuleSchema = ruleReferenceSchema.extend({ mismatches: z.array(mismatchSchema) });
const sourceSchema = z.enum(["queue", "rule", "resource", "default", "callout", "upstream", "refusal", "error"]);

const messageShape = {
  headers: z.record(z.string(), z.string()),
  body: z.string(),
  bodyEncoding: z.enum(["utf8", "base64"]),
};
const attachmentsSchema = z.array(
  z.object({ id: z.string().optional(), name: z.string().optional(), contentType: z.string(), size: z.int() }),
);

const callHeadShape = {
  id: z.string(),
  at: z.string(),
  service: z.string(),
  operation: z.string().nullable(),
  method: z.string(),
  url: z.string(),
};

export const callSchema = z
  .object({
    ...callHeadShape,
    ...messageShape,
    attachments: attachmentsSchema.optional(),
    data: anyJson,
    problems: z.array(z.string()).describe("Contract violations."),
    valid: z.boolean().nullable().describe("null where the call was not validated; `unchecked` says why."),
    unchecked: z.string().optional(),
    hint: z.string().optional().describe("Why the call was refused."),
    triedKeys: z
      .array(z.string())
      .optional()
      .describe("For a call that fell to `default`: what `runFrom` selected, which no run held."),
    nearestRule: nearestRuleSchema.optional().describe("For a call that no rule answered."),
    reply: z
      .object({
        status: z.int(),
        ...messageShape,
        attachments: attachmentsSchema.optional(),
        source: sourceSchema,
        problems: z
          .array(z.string())
          .optional()
          .describe("Where an upstream's or callout's reply breaks the contract."),
        valid: z
          .boolean()
          .nullable()
          .optional()
          .describe("Only for such a reply. null where `unchecked` says why not."),
        unchecked: z.string().optional(),
        rule: ruleReferenceSchema.optional(),
        claims: z.array(z.string()).optional().describe("The keys that it claimed."),
        delayMs: z.number().optional(),
        network: z.string().optional(),
        signature: z.enum(["none", "wrong"]).optional(),
      })
      .nullable()
      .describe("null while an upstream or callout has not answered."),
    webhooks: z.array(recordedWebhookSchema).optional(),
  })
  .meta({ id: "Call" });

export const callEventSchema = z.object({
  ...callHeadShape,
  body: z.string().describe("The start of the request's text, with credentials masked."),
  reply: z.object({ status: z.int(), source: sourceSchema }).nullable(),
});

export const warningsSchema = z.array(z.string()).optional().describe("What is allowed, and likely a mistake.");
const uncheckedSchema = z.object({ id: z.string(), reason: z.string() });
export type Unchecked = z.output<typeof uncheckedSchema>;

export const callPageSchema = z.object({
  calls: z.array(callSchema),
  next: z.string().nullable().describe("Pass as `after` for the next page. null on the last."),
  dropped: z.int().describe("Calls that the journal no longer holds."),
  unchecked: z
    .array(uncheckedSchema)
    .optional()
    .describe("The first 20 calls left out because `when` cannot be checked on them."),
  warnings: warningsSchema,
});

export const verdictSchema = z.object({
  ok: z.boolean(),
  count: z.int(),
  message: z.string(),
  incomplete: z
    .literal(true)
    .optional()
    .describe(
      "Calls that were dropped or cannot be checked could change the outcome, or the run was deleted during the wait.",
    ),
  nearMisses: z.array(
    z.object({
      call: callSchema,
      mismatches: z.array(mismatchSchema),
      diff: z
        .object({ expected: anyJson, actual: anyJson })
        .optional()
        .describe("The expected and actual values by field, for a test runner's diff."),
    }),
  ),
  warnings: warningsSchema,
});

const endpoints = z.record(z.string(), z.string()).describe("Each service's endpoint in this run.");
const runShape = { id: z.string(), url: z.string(), createdAt: z.string(), ttlSeconds: z.number().nullable() };
const listedRunSchema = z.object(runShape);
export const runPageSchema = z.object({
  runs: z.array(listedRunSchema),
  next: z.string().nullable().describe("Pass as `after` for the next page. null on the last."),
});
export const openedRunSchema = z.object({
  id: z.string(),
  url: z.string(),
  token: z.string(),
  endpoints,
});
const operationCountsSchema = z.object({
  service: z.string(),
  operation: z.string().nullable(),
  wsdlName: z.string().optional().describe("The operation's name in its WSDL, where that is not its id."),
  calls: z.int(),
  faults: z.int(),
  dropped: z.int(),
  queued: z.int(),
  rules: z.int(),
});
export const runSummarySchema = z.object({
  ...runShape,
  expiresAt: z.string().nullable(),
  endpoints,
  calls: z.int(),
  operations: z.array(operationCountsSchema),
});

export const listedRuleSchema = z.object({
  ...runRuleSchema.shape,
  id: z.string(),
  operation: z.string(),
  hits: z.int(),
});
export const listedQueuedSchema = z.object({
  service: z.string(),
  operation: z.string(),
  number: z.int(),
  reply: replySchema,
});

export const serviceSchema = z
  .object({
    name: z.string(),
    type: z.enum(["SOAP", "REST"]),
    endpoint: z.string(),
    contract: z.string().optional().describe("The URL of its WSDL or OpenAPI document."),
    paths: z.array(z.string()),
    uploaded: z.boolean(),
    shipped: z.boolean().describe("Whether the mock's folder has a service of this name. An upload hides it."),
    savesTo: z
      .enum(["folder", "storage", "memory"])
      .optional()
      .describe("Where a change to it is kept. Absent if it cannot be changed, and in a list of services."),
    warnings: z.array(z.string()),
    operations: z.array(
      z.object({
        id: z.string(),
        aliases: z.array(z.string()).optional(),
        method: z.string().optional(),
        path: z.string().optional(),
        isAdded: z.literal(true).optional().describe("The contract does not describe it: an OAuth token URL."),
      }),
    ),
  })
  .meta({ id: "Service" });

export const savedServicesSchema = z.object({
  services: z.array(
    z.object({
      name: z.string(),
      omissions: z.array(z.string()).describe("What was not carried over from SoapUI."),
      service: serviceSchema.optional().describe("Absent where nothing of a SoapUI mock could be carried over."),
    }),
  ),
});

export const sampleRequestSchema = z.object({
  method: z.string(),
  url: z.string(),
  headers: z.record(z.string(), z.string()),
  body: z.string(),
});
export const sampleReplySchema = z.object({ status: z.int(), ...messageShape, data: anyJson });

export type Mismatch = z.output<typeof mismatchSchema>;
export type RuleReference = z.output<typeof ruleReferenceSchema>;
export type NearestRule = z.output<typeof nearestRuleSchema>;
export type Source = z.output<typeof sourceSchema>;
export type CallFilter = z.output<typeof callFilterSchema>;
export type Verification = z.output<typeof verificationSchema>;
export type Verdict = z.output<typeof verdictSchema>;
export type RecordedCall = z.output<typeof callSchema>;
export type CallEvent = z.output<typeof callEventSchema>;
export type CallPage = z.output<typeof callPageSchema>;
export type ListedRun = z.output<typeof listedRunSchema>;
export type OpenedRun = z.output<typeof openedRunSchema>;
export type RunSummary = z.output<typeof runSummarySchema>;
export type ListedRule = z.output<typeof listedRuleSchema>;
export type ListedQueued = z.output<typeof listedQueuedSchema>;
export type ServiceSummary = z.output<typeof serviceSchema>;
export type SavedServices = z.output<typeof savedServicesSchema>;
export type ListedSampleRequest = z.output<typeof sampleRequestSchema>;
export type SampleReply = z.output<typeof sampleReplySchema>;
