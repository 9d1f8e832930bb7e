import * as z from "zod";
import { LIMITS } from "../core/limits.ts";
import { variablesSchema } from "./api.ts";
import { closedObject } from "./check.ts";
import { resourcesSchema } from "./resources.ts";
import { serviceRuleSchema } from "./rule.ts";

const httpUrl = z.url({ protocol: /^https?$/, error: "Expected an http or https URL" });
const timeoutMs = z.int().min(1).max(LIMITS.waitMs).optional();
const text = z.union([z.string(), z.number()]).transform(String);
const withUrl = (url: string) => ({ url });

const account = z.preprocess(
  (value) => {
    const [, username, password] = (typeof value === "string" && /^([^:]*):(.*)$/s.exec(value)) || [];
    return username === undefined ? value : { username, password };
  },
  closedObject({ username: text, password: text }),
);

const path = z.string().regex(/^((\/[^/?#\s]+)+\/?|\/)$/, "Expected a path such as /ws/Quotes/1");

const runSelector = closedObject({
  xpath: z.string().optional(),
  namespaces: z.record(z.string(), z.string()).optional(),
  jsonpath: z.string().optional(),
  header: z.string().optional(),
  query: z.string().optional(),
  path: z.string().optional(),
  form: z.string().optional(),
}).refine(({ namespaces, ...selectors }) => Object.keys(selectors).length === 1, "Give exactly one selector");

const sharedShape = (isOwnPath: (path: string) => boolean) => ({
  $schema: z.string().optional(),
  type: z
    .preprocess((type) => (typeof type === "string" ? type.toUpperCase() : type), z.enum(["SOAP", "REST"]))
    .optional(),
  contract: z.string().optional().describe("The root WSDL or OpenAPI file, where it cannot be detected."),
  imports: z.record(z.string(), z.string()).optional().describe("The file that stands for each imported URL."),
  paths: z
    .array(path.refine((value) => !isOwnPath(value), "edgemock's own routes use this path"))
    .optional()
    .describe("Extra endpoint paths, so that a client changes only its host."),
  wsdlPortLayout: z.enum(["service-only", "service-port", "mediator-comp"]).optional(),
  validate: z.enum(["report", "reject", "off"]).optional(),
  understands: z.array(z.string()).optional().describe("SOAP headers that may be marked mustUnderstand."),
  basicAuth: account.optional(),
  usernameToken: account.optional().describe("The WS-Security UsernameToken that each SOAP call must carry."),
  echoHeaders: z
    .boolean()
    .optional()
    .describe("Whether each SOAP reply repeats its call's header blocks, as in X-Road."),
  signReplies: closedObject({ key: z.string().min(1), certificate: z.string().min(1) })
    .optional()
    .describe("Two PEM files of the service, with which each SOAP reply is signed by WS-Security. Use a test key."),
  security: z
    .literal("require")
    .optional()
    .describe("Answer 401 to a call without the credential that its operation names."),
  mask: z
    .array(
      z
        .string()
        .max(100)
        .regex(/[\p{L}\d]/u, "Expected the name of a header, parameter or field"),
    )
    .max(100)
    .optional()
    .describe("More names of headers, parameters and fields whose values the journal masks."),
  runFrom: z
    .union([runSelector, z.array(runSelector).min(1).max(10)])
    .optional()
    .describe(
      "Selects, in a call that names no run, a key that a run has claimed or a run's id. One selector, or a list.",
    ),
  resources: resourcesSchema.optional(),
  variables: variablesSchema.optional().describe("Values that hold until a run sets its own."),
  rules: z.array(serviceRuleSchema).max(LIMITS.rules).optional(),
  callout: z
    .union([
      httpUrl.transform(withUrl),
      closedObject({ url: httpUrl.optional(), binding: z.string().optional(), timeoutMs }).refine(
        ({ url, binding }) => (url === undefined) !== (binding === undefined),
        'Give either "url" or "binding"',
      ),
    ])
    .optional()
    .describe("Where a call that no rule answers is posted, to get its reply."),
  upstream: z
    .union([httpUrl.transform(withUrl), closedObject({ url: httpUrl, timeoutMs })])
    .optional()
    .describe("The real service, which gets the calls that no rule answers."),
});

/** The schema of `service.yaml`, with the keys that kinds of service add to it. */
export const settingsSchemaWith = (addedKeys: object, isOwnPath: (path: string) => boolean) =>
  closedObject({ ...sharedShape(isOwnPath), ...addedKeys }).refine(
    ({ callout, upstream }) => !callout || !upstream,
    'Keep either "callout" or "upstream"',
  );

export type Settings = z.output<ReturnType<typeof settingsSchemaWith>>;
