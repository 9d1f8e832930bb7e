import * as z from "zod";
import { LIMITS } from "../core/limits.ts";
import { closedObject } from "./check.ts";
import { anyJson, given, headerName, headersSchema, milliseconds } from "./shapes.ts";

/** Accepts the usual spellings of an algorithm or encoding: `HMAC-SHA-256` becomes `sha256`. */
const normaliseName = (value: unknown) =>
  typeof value === "string" ? value.toLowerCase().replace(/^hmac|[-_]/g, "") : value;

const signSchema = closedObject({
  header: headerName,
  secret: z.string().min(1),
  secretEncoding: z
    .preprocess(normaliseName, z.enum(["utf8", "base64"]))
    .optional()
    .describe(
      "How `secret` is encoded. The default is `utf8`. With `base64`, a label before the key, such as " +
        "`whsec_`, is dropped.",
    ),
  text: z
    .string()
    .optional()
    .describe(
      "A Liquid template for the text to sign. It can read `timestamp`, `id`, `url`, `method`, `headers`, " +
        "`body` and `form`. The default is the exact body.",
    ),
  value: z
    .string()
    .optional()
    .describe(
      "A Liquid template for the value of the signature's header. It can read `signature`, and all that `text` " +
        "can read. The default is the signature alone.",
    ),
  headers: z
    .record(headerName, z.string())
    .optional()
    .describe(
      "More headers to send with the signature. Each is a Liquid template that can read the same names as `value`.",
    ),
  algorithm: z
    .preprocess(normaliseName, z.enum(["sha1", "sha256", "sha384", "sha512"]))
    .optional()
    .describe("The hash function of the HMAC. The default is `sha256`."),
  encoding: z
    .preprocess(normaliseName, z.enum(["hex", "base64", "base64url"]))
    .optional()
    .describe("How the signature is written as text. The default is `hex`."),
  prefix: z
    .string()
    .regex(/^[ -~]*$/, "Use printable ASCII")
    .optional()
    .describe("Text to put at the start of the signature's header, such as `sha256=`."),
});

const requestShape = {
  url: z
    .string()
    .optional()
    .describe("The URL to send the webhook to. It is optional with `callback`, since the contract then gives the URL."),
  method: z
    .string()
    .regex(/^[A-Za-z]+$/, "Not an HTTP method")
    .optional()
    .describe("The HTTP method of the webhook. The default is the method that the contract gives, or else POST."),
  headers: headersSchema.optional(),
  body: z.string().optional(),
  json: anyJson.optional(),
  file: z
    .string()
    .optional()
    .describe("The path of a file in the service's folder, whose content is the webhook's body."),
  callback: z
    .string()
    .optional()
    .describe("The name of a callback that the OpenAPI operation declares, to send as the webhook."),
  webhook: z
    .string()
    .optional()
    .describe("The name of an entry in the OpenAPI document's `webhooks`, to send as the webhook."),
  service: z
    .string()
    .optional()
    .describe("The service in which to look up the webhook's `operation`, `callback`, `webhook` or `file`."),
  operation: z
    .string()
    .optional()
    .describe(
      "The id of an operation, in `service` or else in the call's own service. The webhook is a valid request " +
        "to that operation.",
    ),
  data: anyJson
    .optional()
    .describe("Fields to merge into the sample body that the contract gives for `callback`, `webhook` or `operation`."),
  sign: signSchema.optional().describe("Adds a header with an HMAC signature to the webhook."),
  timeoutMs: z.int().min(1).max(LIMITS.webhookTimeoutMs).optional(),
};

function checkRequest(spec: object, context: z.RefinementCtx): void {
  const [written, second] = given(spec, ["body", "json", "file"]);
  const [described] = given(spec, ["callback", "webhook", "operation", "data"]);
  if (written && (second ?? described))
    context.addIssue(`A webhook has both "${written}" and "${second ?? described}". Keep one.`);
  else if (given(spec, ["callback", "webhook"]).length > 1)
    context.addIssue('A webhook has both "callback" and "webhook". Keep one.');
  else if (described === "data" && given(spec, ["service"]).length === 0)
    context.addIssue(
      '"data" needs a contract: give "callback", "webhook", or "service" and "operation". Or use "json".',
    );
  else if (given(spec, ["url", "callback"]).length === 0) context.addIssue('A webhook needs "url" or "callback".');
}

export const webhookSchema = closedObject({
  ...requestShape,
  delayMs: milliseconds
    .optional()
    .describe(
      "How long to wait before sending the webhook, in milliseconds. The wait starts when the whole reply has " +
        "left the mock, so it comes after the reply's own `delayMs`.",
    ),
  retries: z
    .int()
    .min(0)
    .max(LIMITS.webhookRetries)
    .optional()
    .describe(
      "How many more times to send the webhook while the receiver does not answer with a 2xx. The default is 0.",
    ),
  retryDelayMs: milliseconds
    .optional()
    .describe(
      "The pause before the first retry, in milliseconds. Each later pause is twice the one before. The " +
        "default is 1,000.",
    ),
})
  .superRefine(checkRequest)
  .meta({ id: "Webhook" });

export const sentWebhookSchema = closedObject(requestShape).superRefine(checkRequest);

const messageShape = {
  headers: z.record(z.string(), z.string()),
  body: z.string(),
  bodyEncoding: z.enum(["utf8", "base64"]),
};

export const webhookAnswerSchema = z.object({ url: z.string(), status: z.int(), ...messageShape });

export const recordedWebhookSchema = z.object({
  url: z.string(),
  method: z.string(),
  state: z
    .enum(["waiting", "delivered", "failed"])
    .describe("The state of the webhook. It is `delivered` once the receiver has answered with a 2xx."),
  status: z.int().optional().describe("The HTTP status with which the receiver answered the last attempt."),
  error: z.string().optional().describe("Why the webhook was not sent, or why it got no answer."),
  attempts: z.int(),
  at: z.string().optional().describe("When the last attempt to send the webhook ended."),
  ...messageShape,
  isCut: z
    .literal(true)
    .optional()
    .describe("Present if the webhook's body was too long for the journal, so that `body` has only its start."),
  answer: z.object(messageShape).optional(),
});

export const webhooksQuerySchema = closedObject({
  service: z.string().optional(),
  operation: z.string().optional(),
  url: z.string().optional().describe("List only the webhooks whose URL contains this text."),
  count: z.coerce
    .number()
    .int()
    .min(1)
    .max(LIMITS.waitingWebhooks)
    .optional()
    .describe("How many webhooks `waitMs` waits for. The default is 1."),
  waitMs: z.coerce
    .number()
    .min(0)
    .max(LIMITS.webhookTimeoutMs)
    .optional()
    .describe("The longest time to wait, in milliseconds, until `count` webhooks have been delivered or have failed."),
  reveal: z.stringbool().optional(),
});

export const listedWebhookSchema = recordedWebhookSchema.extend({
  call: z.string().describe("The id of the call whose reply caused the webhook."),
});

export type WebhookSpec = z.output<typeof webhookSchema>;
/**
 * A webhook for `run.send`, which sends it at once. It belongs to no call, so it has no delay or retries.
 * @example
 * const webhook: SentWebhook = {
 *   url: app.hookUrl,
 *   json: { event: "paid" },
 *   sign: { header: "X-Signature", secret: "shared" },
 * };
 * await run.send(webhook);
 */
export type SentWebhook = z.input<typeof sentWebhookSchema>;
/**
 * What the receiver answered to a webhook from `run.send`.
 * @example
 * const answer: WebhookAnswer = await run.send({ url: app.hookUrl, json: { event: "paid" } });
 * expect(answer.status).toBe(204);
 */
export type WebhookAnswer = z.output<typeof webhookAnswerSchema>;
/**
 * A webhook as the journal shows it within its call: the request, its state, and the receiver's answer.
 * @example
 * const [call] = await placeOrder.calls();
 * const webhooks: RecordedWebhook[] = call?.webhooks ?? [];
 * for (const { url, state, attempts } of webhooks) console.log(url, state, attempts);
 */
export type RecordedWebhook = z.output<typeof recordedWebhookSchema>;
/**
 * A recorded webhook with the id of its call, as `run.webhooks` and `run.waitForWebhook` return it.
 * @example
 * const webhook: ListedWebhook = await run.waitForWebhook({ url: "/hooks/payment" });
 * console.log(webhook.call, webhook.status, webhook.body);
 */
export type ListedWebhook = z.output<typeof listedWebhookSchema>;
