import * as z from "zod";
import { fromBase64 } from "../core/bytes.ts";
import { LIMITS } from "../core/limits.ts";
import { closedObject } from "./check.ts";
import { anyJson, given, headersSchema, milliseconds } from "./shapes.ts";
import { webhookSchema } from "./webhook.ts";

export { anyJson };

export const SELECTORS = ["xpath", "jsonpath", "header", "query", "path", "form", "variable", "body"] as const;
export const TESTS = ["equals", "contains", "matches", "exists", "gt", "lt", "equalsXml", "equalsJson"] as const;
export const CONTENTS = ["body", "bodyBase64", "file", "json", "example", "data", "fault", "native"] as const;

const comparable = z.union([z.number(), z.string()]);
const flag = (description: string) => z.boolean().optional().describe(description);

const conditionShape = {
  xpath: z
    .string()
    .optional()
    .describe("Selects values from the call's XML with XPath 1.0. A name without a prefix matches in any namespace."),
  namespaces: z
    .record(z.string(), z.string())
    .optional()
    .describe("The namespace URI for each prefix that `xpath` uses."),
  jsonpath: z.string().optional().describe("Selects values from the call's `data` with JSONPath (RFC 9535)."),
  header: z.string().optional(),
  query: z.string().optional(),
  path: z
    .union([z.string(), z.literal(true)])
    .optional()
    .describe("Selects the path parameter of this name. `true` selects the whole path below the endpoint."),
  form: z.string().optional(),
  variable: z.string().optional(),
  body: z.literal(true).optional(),
  expression: z
    .string()
    .optional()
    .describe("A JEXL expression over the call's `data` that must be true, such as `quantity gt 5`."),
  pattern: anyJson
    .optional()
    .describe(
      "Fields that the call's `data` must have, with their values. For REST, it may also name path and query " +
        "parameters.",
    ),
  native: anyJson
    .optional()
    .describe(
      "A condition in another mock tool's own format. It is for a service whose files were written for that tool.",
    ),
  equals: anyJson.optional(),
  contains: anyJson.optional(),
  matches: z.string().optional().describe("An RE2 regular expression that must match somewhere in the selected value."),
  exists: z.boolean().optional(),
  gt: comparable.optional(),
  lt: comparable.optional(),
  equalsXml: z.string().optional(),
  equalsJson: anyJson.optional(),
  ignoreCase: flag("Compare text without regard to letter case."),
  trim: flag("Ignore white space at the start and end of text when comparing."),
  ignoreEmpty: flag("When comparing XML or JSON, ignore empty fields, in the call and in the expected value."),
  ignoreNull: flag("When comparing XML or JSON, ignore null and nil fields, in the call and in the expected value."),
  allowExtra: flag("When comparing XML or JSON, allow the call to have fields that the expected value lacks."),
};

/**
 * A test on a call, for a rule or a verification. Most conditions have one selector, such as `xpath` or `header`, and
 * tests for the selected value, such as `equals`. `all`, `any` and `not` combine other conditions.
 * @example
 * const isLarge: Condition = { jsonpath: "$.quantity", gt: 1000 };
 * const isAnonymous: Condition = { header: "Authorization", exists: false };
 * await placeOrder.where({ any: [isLarge, isAnonymous] }).reply({ fault: { message: "Refused" } });
 */
export type Condition = z.infer<z.ZodObject<typeof conditionShape>> & {
  all?: Condition[];
  any?: Condition[];
  not?: Condition;
};

const conditionSchema: z.ZodType<Condition, Condition> = closedObject({
  ...conditionShape,
  all: z.lazy(() => z.array(conditionSchema)).optional(),
  any: z.lazy(() => z.array(conditionSchema)).optional(),
  not: z.lazy(() => conditionSchema).optional(),
})
  .superRefine((condition, context) => {
    const kinds = [...SELECTORS, "expression", "pattern", "all", "any", "not", "native"];
    const [kind, second] = given(condition, kinds);
    const [test] = given(condition, TESTS);
    if (!kind) context.addIssue(`A condition needs one of: ${kinds.join(", ")}.`);
    else if (second) context.addIssue(`A condition has both "${kind}" and "${second}". Write two conditions.`);
    else if (test && !SELECTORS.some((selector) => selector === kind)) {
      context.addIssue({ code: "custom", path: [test], message: `"${kind}" takes no test. Remove "${test}".` });
    }
  })
  .meta({ id: "Condition" });

export const whenSchema = z
  .union([z.array(conditionSchema), conditionSchema])
  .describe("A condition that a call must meet, or a list of conditions that it must all meet.");

function isBase64(text: string): boolean {
  try {
    return fromBase64(text) !== undefined;
  } catch {
    return false;
  }
}

const bytesShape = {
  body: z.string().optional(),
  bodyBase64: z.string().refine(isBase64, "Not base64").optional(),
  file: z.string().optional().describe("The path of a file in the service's folder, whose content is sent."),
};

export const replySchema = closedObject({
  status: z.int().min(200).max(599).optional(),
  headers: headersSchema.optional(),
  delayMs: z
    .union([
      milliseconds,
      closedObject({ min: milliseconds, max: milliseconds }).refine(
        ({ min, max }) => min <= max,
        '"min" is above "max"',
      ),
    ])
    .optional(),
  set: z
    .record(z.string(), anyJson)
    .optional()
    .describe("Variables that this reply sets in the call's run. A value of null removes its variable."),
  claim: z
    .array(z.union([z.string(), z.number()]).transform(String))
    .max(LIMITS.claimsAtOnce, `The limit is ${LIMITS.claimsAtOnce} keys at once`)
    .optional()
    .describe(
      "Keys that the call's run claims, so that later calls in which `runFrom` finds them go to the same run. " +
        "Each key is a Liquid template that can read `reply`, even without `template: true`.",
    ),
  ...bytesShape,
  json: anyJson.optional(),
  example: z
    .union([z.string(), z.number()])
    .transform(String)
    .optional()
    .describe("The name of one of the OpenAPI operation's examples, to send as the reply. `data` is merged into it."),
  data: anyJson
    .optional()
    .describe(
      "Fields to merge into the operation's default reply file, or else into the sample made from the contract.",
    ),
  fault: closedObject({
    code: z.union([z.string(), z.number()]).transform(String).optional(),
    message: z.string().optional(),
    actor: z.string().optional(),
    name: z.string().optional().describe("The name of a fault that the contract declares."),
    data: anyJson.optional(),
  }).optional(),
  soapHeaders: z
    .record(z.string(), anyJson)
    .optional()
    .describe(
      "The data of the reply's SOAP headers. A header that the contract declares goes by its name, and any " +
        "other by `{namespace}Name`. A value of null leaves the header out.",
    ),
  signature: z
    .enum(["none", "wrong"])
    .optional()
    .describe(
      "For a service with `signReplies`: `none` leaves the signature out, and `wrong` sends a signature that " +
        "does not verify.",
    ),
  network: z.enum(["cut", "hang", "garbage", "drip"]).optional(),
  attachments: z
    .array(
      closedObject({
        id: z.string().regex(/^[!-;=?-~]+$/, "Use printable ASCII without spaces or angle brackets"),
        contentType: z.string().optional(),
        ...bytesShape,
      }),
    )
    .optional()
    .describe(
      "Attachments to send with the reply. A binary or swaRef field of `data` refers to an attachment as `cid:ID`.",
    ),
  mtom: z.literal(true).optional().describe("Send a SOAP reply as MTOM, even where the WSDL has no policy for it."),
  webhooks: z
    .array(webhookSchema)
    .max(LIMITS.webhooksPerCall, `The limit is ${LIMITS.webhooksPerCall} webhooks for a call`)
    .optional()
    .describe("HTTP requests that the mock sends after the reply has left it."),
  native: anyJson
    .optional()
    .describe("A reply in another mock tool's own format. It is for a service whose files were written for that tool."),
  verbatim: z
    .boolean()
    .optional()
    .describe(
      "Send `body`, `bodyBase64` or `file` byte for byte. The mock then adds no SOAP envelope or SOAP header " +
        "to suit the caller.",
    ),
  template: z
    .boolean()
    .optional()
    .describe("Treat the reply's text as Liquid templates, which can read the call: `{{ call.data.symbol }}`."),
})
  .superRefine((reply, context) => {
    const described = reply.native === undefined ? [] : ["status", "headers", "soapHeaders", "attachments", "mtom"];
    const contents = CONTENTS.filter((key) => key !== "data" || reply.example === undefined);
    const [first, second] = given(reply, [...contents, ...described]);
    if (second) context.addIssue(`A reply has both "${first}" and "${second}". Keep one.`);
    if (reply.verbatim && (given(reply, Object.keys(bytesShape)).length === 0 || reply.soapHeaders))
      context.addIssue({
        code: "custom",
        path: ["verbatim"],
        message: 'A verbatim reply needs "body", "bodyBase64" or "file", and no "soapHeaders"',
      });
  })
  .meta({ id: "Reply" });

const ruleShape = {
  name: z.string().max(200).optional().describe("A label for the rule, which lists of rules and the journal show."),
  enabled: z.boolean().optional().describe("`false` switches the rule off."),
  operation: z.string().optional(),
  when: whenSchema.optional(),
  times: z
    .int()
    .min(1)
    .optional()
    .describe("The rule applies only to this many matching calls. The default is no limit."),
  priority: z
    .number()
    .optional()
    .describe(
      "A rule with a higher priority is tried before the other rules of its run, or of its service.yaml. The " +
        "default is 0.",
    ),
  stage: z
    .enum(["before", "reply", "after"])
    .optional()
    .describe(
      "When the rule acts. `reply`, the default, answers the call. `before` merges the `data` of the rule's " +
        "reply into the call's data, for later conditions. `after` changes the reply that was chosen.",
    ),
  reply: replySchema.optional(),
  replies: z.array(replySchema).min(1).optional(),
  order: z
    .enum(["sequence", "cycle", "random"])
    .optional()
    .describe(
      "The order in which calls get the `replies`. `sequence`, the default, repeats the last reply at the end. " +
        "`cycle` starts again from the first reply. `random` picks any reply.",
    ),
  seed: z
    .int()
    .optional()
    .describe(
      "The seed for `order: random` and for ranges of `delayMs`. The same seed gives the same choices. The " +
        "default is 0.",
    ),
  meta: z
    .record(z.string(), anyJson)
    .optional()
    .describe("Your own data about the rule. edgemock stores and lists it with the rule, and does not act on it."),
};

const hasOneKindOfReply = ({ reply, replies }: { reply?: unknown; replies?: unknown }) => !reply || !replies;
const BOTH_KINDS = 'A rule has both "reply" and "replies". Keep one.';

export const serviceRuleSchema = closedObject({ service: z.string().optional(), ...ruleShape }).refine(
  hasOneKindOfReply,
  BOTH_KINDS,
);

export const runRuleSchema = closedObject({ service: z.string(), ...ruleShape })
  .refine(hasOneKindOfReply, BOTH_KINDS)
  .meta({ id: "Rule" });

export type When = z.output<typeof whenSchema>;
export type ReplySpec = z.output<typeof replySchema>;
export type RuleSpec = z.output<typeof serviceRuleSchema>;
export type Stage = NonNullable<RuleSpec["stage"]>;
