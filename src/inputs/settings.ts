// The schema of a service's settings file, `service.yaml`.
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
  contract: z
    .string()
    .optional()
    .describe("The service's main WSDL or OpenAPI file. It is needed only if edgemock cannot tell which file that is."),
  imports: z
    .record(z.string(), z.string())
    .optional()
    .describe("For each URL that the contract imports, the file in the service's folder to read instead."),
  paths: z
    .array(path.refine((value) => !isOwnPath(value), "edgemock's own routes use this path"))
    .optional()
    .describe(
      "More paths at which the service answers, such as `/ws/Quotes/1`. With the real service's path here, a " +
        "client has to change only its host.",
    ),
  wsdlPortLayout: z.enum(["service-only", "service-port", "mediator-comp"]).optional(),
  validate: z.enum(["report", "reject", "off"]).optional(),
  understands: z
    .array(z.string())
    .optional()
    .describe(
      "The names of the SOAP headers that a call may mark mustUnderstand. If this is set, a call that marks " +
        "any other header gets a fault.",
    ),
  basicAuth: account.optional(),
  usernameToken: account.optional().describe("The WS-Security UsernameToken that each SOAP call must carry."),
  echoHeaders: z
    .boolean()
    .optional()
    .describe("Whether each SOAP reply repeats its call's header blocks, as in X-Road."),
  signReplies: closedObject({ key: z.string().min(1), certificate: z.string().min(1) })
    .optional()
    .describe(
      "Signs each SOAP reply with WS-Security. `key` and `certificate` name two PEM files in the service's " +
        "folder. Use a key that is only for tests.",
    ),
  security: z
    .literal("require")
    .optional()
    .describe("`require` answers 401 to a call that lacks the credential which its OpenAPI operation asks for."),
  mask: z
    .array(
      z
        .string()
        .max(100)
        .regex(/[\p{L}\d]/u, "Expected the name of a header, parameter or field"),
    )
    .max(100)
    .optional()
    .describe(
      "Names of headers, parameters and fields whose values the journal masks, in addition to the built-in names.",
    ),
  runFrom: z
    .union([runSelector, z.array(runSelector).min(1).max(10)])
    .optional()
    .describe(
      "Finds the run for a call that names none. It selects a value in the call, and the call goes to the run " +
        "that has claimed that value or has it as its id. Give one selector or a list.",
    ),
  resources: resourcesSchema.optional(),
  variables: variablesSchema
    .optional()
    .describe("The starting values of variables. Each value holds in a run until that run sets the variable."),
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
    .describe(
      "Your own code that makes replies, at a URL or a Worker binding. The mock posts each call that no rule " +
        "answers to it.",
    ),
  upstream: z
    .union([httpUrl.transform(withUrl), closedObject({ url: httpUrl, timeoutMs })])
    .optional()
    .describe("The URL of the real service. The mock forwards each call that no rule answers to it."),
});

/**
 * Builds the schema of `service.yaml`. `addedKeys` are the settings that only some kinds of service have. `isOwnPath`
 * tells whether edgemock's own routes use a path, so that a service cannot have it.
 */
export const settingsSchemaWith = (addedKeys: object, isOwnPath: (path: string) => boolean) =>
  closedObject({ ...sharedShape(isOwnPath), ...addedKeys }).refine(
    ({ callout, upstream }) => !callout || !upstream,
    'Keep either "callout" or "upstream"',
  );

export type Settings = z.output<ReturnType<typeof settingsSchemaWith>>;
