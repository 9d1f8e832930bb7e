import * as z from "zod";
import { withDigits } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import { closedObject } from "./check.ts";
import { anyJson, replySchema, runRuleSchema, whenSchema } from "./rule.ts";
import { recordedWebhookSchema } from "./webhook.ts";

// The schemas of the control API's requests and responses. Both `/api/openapi.json` and the client's types are derived
// from them.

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
    warnings: z
      .array(z.string())
      .optional()
      .describe(
        "Ignored. It is accepted so that an export of rules, which lists its warnings here, can be posted unchanged.",
      ),
    unchecked: z
      .array(anyJson)
      .optional()
      .describe(
        "Ignored. It is accepted so that an export of rules, which lists the calls that it left out here, can be " +
          "posted unchanged.",
      ),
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
  valid: z
    .boolean()
    .optional()
    .describe(
      "true counts only calls that keep the contract, and false only calls that break it. A call that was not " +
        "validated is neither.",
    ),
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
    .describe("Expects calls that match these filters, in this order. Other calls may come between them."),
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
const cursor = z.string().regex(CALL_ID, "Expected the id of a call, such as `next` from the previous page");

export const operationQuerySchema = closedObject({ service: z.string().optional(), operation: z.string().optional() });
export const revealQuerySchema = closedObject({ reveal: flag.describe("Leave credentials unmasked.") });
export const afterQuerySchema = closedObject({ after: cursor.optional() });
export const callRuleQuerySchema = z.object({
  as: z
    .enum(["bytes", "data"])
    .optional()
    .describe(
      "The form of the rule. `data` is the form to edit: it has a condition for each field of the call, and " +
        "gives the reply as `data` or as a `fault`.",
    ),
});
export const eventsQuerySchema = closedObject({
  after: cursor
    .or(z.literal("start"))
    .optional()
    .describe(
      "Before any new calls, send the journal's calls that came after the call with this id. `start` sends the " +
        "whole journal.",
    ),
  token: z
    .string()
    .optional()
    .describe("The token, for clients that cannot set the Authorization header, such as a browser's WebSocket."),
});
export const callsQuerySchema = closedObject({
  ...operationQuerySchema.shape,
  ...revealQuerySchema.shape,
  when: z
    .string()
    .optional()
    .describe("List only the calls that meet these conditions: one condition or a list, written as JSON."),
  after: cursor.optional(),
  limit: z.coerce
    .number()
    .int()
    .min(1)
    .optional()
    .describe(
      "The most calls to list. The default is 1000 for the `json` format, and all calls for the other formats.",
    ),
  format: z.enum(["json", "xml", "har", "rules"]).optional(),
});
// This is not a `closedObject`, because the route ignores unknown parameters and callers may rely on that.
export const runsQuerySchema = z.object({
  after: z
    .string()
    .regex(/^\d{1,15}-./, "Expected the value of `next` from the previous page")
    .optional(),
  limit: z.coerce.number().int().min(1).optional().describe("The most runs to list. The default is all runs."),
});
export const runQuerySchema = closedObject({
  run: runIdSchema.optional().describe("The id of the run that the URLs in the response should lead to."),
});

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
    problems: z.array(z.string()).describe("The ways in which the call breaks its contract."),
    valid: z
      .boolean()
      .nullable()
      .describe(
        "Whether the call keeps its contract. It is null if the call was not validated, and then `unchecked` " +
          "says why.",
      ),
    unchecked: z.string().optional(),
    hint: z.string().optional().describe("Why the call was refused."),
    triedKeys: z
      .array(z.string())
      .optional()
      .describe(
        "The keys that the service's `runFrom` found in the call. Present if no run had claimed any of them, so " +
          "that the call went to the run `default`.",
      ),
    nearestRule: nearestRuleSchema
      .optional()
      .describe(
        "If no rule answered the call: the rule that came nearest to matching, with the conditions that failed.",
      ),
    reply: z
      .object({
        status: z.int(),
        ...messageShape,
        attachments: attachmentsSchema.optional(),
        source: sourceSchema,
        problems: z
          .array(z.string())
          .optional()
          .describe("The ways in which a reply from an upstream or callout breaks the contract."),
        valid: z
          .boolean()
          .nullable()
          .optional()
          .describe(
            "Whether a reply from an upstream or callout keeps the contract. It is absent for other replies. It is " +
              "null if the reply was not validated, and then `unchecked` says why.",
          ),
        unchecked: z.string().optional(),
        rule: ruleReferenceSchema.optional(),
        claims: z.array(z.string()).optional().describe("The keys that the reply claimed for the call's run."),
        delayMs: z.number().optional(),
        network: z.string().optional(),
        signature: z.enum(["none", "wrong"]).optional(),
      })
      .nullable()
      .describe("The reply that the call got. It is null while an upstream or callout has not answered yet."),
    webhooks: z.array(recordedWebhookSchema).optional(),
  })
  .meta({ id: "Call" });

export const callEventSchema = z.object({
  ...callHeadShape,
  body: z.string().describe("The start of the request's text, with credentials masked."),
  reply: z.object({ status: z.int(), source: sourceSchema }).nullable(),
});

export const warningsSchema = z
  .array(z.string())
  .optional()
  .describe("Warnings about input that was accepted, but is probably a mistake.");
const uncheckedSchema = z.object({ id: z.string(), reason: z.string() });
export type Unchecked = z.output<typeof uncheckedSchema>;

export const callPageSchema = z.object({
  calls: z.array(callSchema),
  next: z.string().nullable().describe("Pass this value as `after` to get the next page. It is null on the last page."),
  dropped: z.int().describe("The number of calls that the journal has dropped to stay within its limits."),
  unchecked: z
    .array(uncheckedSchema)
    .optional()
    .describe(
      "Calls that are missing from the list because `when` cannot be checked on them. Only the first 20 are named.",
    ),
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
      "Present if the outcome is uncertain. Either calls that were dropped or cannot be checked could change " +
        "it, or the run was deleted during the wait.",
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
  next: z.string().nullable().describe("Pass this value as `after` to get the next page. It is null on the last page."),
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
  wsdlName: z
    .string()
    .optional()
    .describe("The operation's name in its WSDL, if that name differs from the operation's id."),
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
    contract: z.string().optional().describe("The URL of the service's WSDL or OpenAPI document."),
    paths: z.array(z.string()),
    uploaded: z.boolean(),
    shipped: z
      .boolean()
      .describe(
        "Whether the mock's folder has a service of this name. If the name is also uploaded, the upload is served.",
      ),
    savesTo: z
      .enum(["folder", "storage", "memory"])
      .optional()
      .describe(
        "Where the mock saves a change to this service. It is absent if the service cannot be changed, and " +
          "always absent in a list of services.",
      ),
    warnings: z.array(z.string()),
    operations: z.array(
      z.object({
        id: z.string(),
        aliases: z.array(z.string()).optional(),
        method: z.string().optional(),
        path: z.string().optional(),
        isAdded: z
          .literal(true)
          .optional()
          .describe(
            "Present if edgemock added this operation, which the contract does not describe. It serves an OAuth " +
              "token URL.",
          ),
      }),
    ),
  })
  .meta({ id: "Service" });

export const savedServicesSchema = z.object({
  services: z.array(
    z.object({
      name: z.string(),
      omissions: z.array(z.string()).describe("The parts of the SoapUI mock service that could not be converted."),
      service: serviceSchema
        .optional()
        .describe("The saved service. It is absent if no part of a SoapUI mock service could be converted."),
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

/**
 * One condition that a call failed, with the value that was expected and the value that the call had.
 * @example
 * const { nearMisses } = await getQuote.verify({ symbol: "ACME" });
 * const mismatches: Mismatch[] = nearMisses[0]?.mismatches ?? [];
 * for (const { condition, expected, actual } of mismatches) console.log(condition, expected, actual);
 */
export type Mismatch = z.output<typeof mismatchSchema>;
export type RuleReference = z.output<typeof ruleReferenceSchema>;
export type NearestRule = z.output<typeof nearestRuleSchema>;
export type Source = z.output<typeof sourceSchema>;
export type CallFilter = z.output<typeof callFilterSchema>;
/**
 * A check on a run's journal, for `run.verify`: which calls to count, and how many to expect.
 * @example
 * const verification: Verification = { service: "quotes", when: { xpath: "//symbol", equals: "ACME" }, times: 1 };
 * const { ok } = await run.verify(verification);
 */
export type Verification = z.output<typeof verificationSchema>;
/**
 * The outcome of a verification. `count` is the number of matching calls, and `nearMisses` has the calls that came
 * nearest to matching.
 * @example
 * const verdict: Verdict = await getQuote.verify({ symbol: "ACME" }, { times: 1 });
 * if (!verdict.ok) console.log(verdict.message, verdict.nearMisses);
 */
export type Verdict = z.output<typeof verdictSchema>;
/**
 * A call in a run's journal, with the reply that it got.
 * @example
 * const calls: RecordedCall[] = await run.calls();
 * for (const { operation, data, reply } of calls) console.log(operation, data, reply?.status);
 */
export type RecordedCall = z.output<typeof callSchema>;
export type CallEvent = z.output<typeof callEventSchema>;
export type CallPage = z.output<typeof callPageSchema>;
export type ListedRun = z.output<typeof listedRunSchema>;
export type OpenedRun = z.output<typeof openedRunSchema>;
/**
 * A run's endpoints and expiry, with counts for each operation that the run has used.
 * @example
 * const summary: RunSummary = await run.summary();
 * for (const { operation, calls, faults } of summary.operations) console.log(operation, calls, faults);
 */
export type RunSummary = z.output<typeof runSummarySchema>;
export type ListedRule = z.output<typeof listedRuleSchema>;
export type ListedQueued = z.output<typeof listedQueuedSchema>;
/**
 * One of the mock's services, with its endpoint and operations.
 * @example
 * const services: ServiceSummary[] = await mock.services();
 * for (const { name, endpoint, operations } of services) console.log(name, endpoint, operations.length);
 */
export type ServiceSummary = z.output<typeof serviceSchema>;
export type SavedServices = z.output<typeof savedServicesSchema>;
export type ListedSampleRequest = z.output<typeof sampleRequestSchema>;
export type SampleReply = z.output<typeof sampleReplySchema>;
