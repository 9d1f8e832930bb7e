// Translates a WireMock stub into a rule.

import { InputError, inField } from "../core/errors.ts";
import { isObject, type Json, type JsonObject } from "../core/json.ts";
import { check } from "../inputs/check.ts";
import type { Condition, RuleSpec } from "../inputs/rule.ts";
import { maskedText } from "../journal/secrets/expected.ts";
import { Secrets } from "../journal/secrets/secrets.ts";
import type { Service } from "../protocols/service.ts";
import { compileRequestPattern } from "./matchers/request-pattern.ts";
import { compileStubReply, TEMPLATE_TRANSFORMER } from "./response.ts";
import { type Stub, stubSchema } from "./stub-schema.ts";
import { scenarioVariable } from "./variables.ts";

/** The id of the one operation that every call to a WireMock service goes to. */
export const STUB_OPERATION = "stubs";

/** The name of this kind of service, and of the service that always exists. */
export const WIREMOCK = "wiremock";

/** The release of WireMock that edgemock follows. */
export const WIREMOCK_VERSION = "3.13.2";

export const STARTED = "Started";
const DEFAULT_PRIORITY = 5;
const LONGEST_RULE_NAME = 200;
const WEBHOOK = "webhook";

export const isStubService = ({ kind }: Service): boolean => kind === WIREMOCK;

function listenersOf({ postServeActions = [], serveEventListeners = [] }: Stub) {
  const actions = Array.isArray(postServeActions)
    ? postServeActions
    : Object.entries(postServeActions).map(([name, parameters]) => ({ name, parameters }));
  return [...actions, ...serveEventListeners];
}

/** A sentence that lists the Java extensions that a stub names, or undefined if it names none. */
function extensionNotice(stub: Stub): string | undefined {
  const transformers = [stub.response?.transformers ?? []].flat().filter((name) => name !== TEMPLATE_TRANSFORMER);
  const names = [...transformers, ...listenersOf(stub).flatMap(({ name }) => (name === WEBHOOK ? [] : name))];
  if (names.length === 0) return undefined;
  return `A custom extension cannot run here: ${names.map((name) => JSON.stringify(name)).join(", ")}.`;
}

function scenarioConditions({ scenarioName, requiredScenarioState: state }: Stub, service: string): Condition[] {
  if (scenarioName === undefined || state === undefined) return [];
  const variable = scenarioVariable(service, scenarioName);
  const isInState = { variable, equals: state };
  return [state === STARTED ? { any: [isInState, { variable, exists: false }] } : isInState];
}

/** A stub with no name is named after its URL. The name is shown with every call, so secrets in the URL are masked. */
function nameOf({ name }: Stub, request: JsonObject): string {
  const url = request.url ?? request.urlPath ?? request.urlPattern ?? request.urlPathPattern ?? request.urlPathTemplate;
  return (name ?? maskedText(`${request.method} ${url ?? "(any URL)"}`, new Secrets())).slice(0, LONGEST_RULE_NAME);
}

/** Extra information about a stub that was read from a mapping file. */
interface Origin {
  /** The id to use if the stub has no id of its own. */
  id: string;
  /** The stub's `jsonBody` as it was written. Parsing would turn 1.50 into 1.5, and would reorder numeric keys. */
  jsonText?: string;
}

/**
 * Translates a stub into a rule. This checks the request pattern but not the reply, which `compileStubReply` checks. In
 * the result, `notice` names the extensions that cannot run here, and `notes` lists likely mistakes.
 */
export function translateStub(given: Json, service: string, origin?: Origin) {
  const stub = check(stubSchema, given);
  const id = (stub.id ?? stub.uuid ?? origin?.id ?? crypto.randomUUID()).toLowerCase();
  const request: JsonObject = { ...stub.request, method: stub.request?.method ?? "ANY" };
  const { notes } = inField("request", () => compileRequestPattern(request));
  const response: JsonObject = { status: 200, ...stub.response };
  const { jsonBody, ...rest } = response;
  const isWritten =
    origin?.jsonText !== undefined && jsonBody !== null && (rest.body ?? rest.base64Body ?? null) === null;
  const webhooks = listenersOf(stub).flatMap(({ name, parameters = {} }) => (name === WEBHOOK ? [parameters] : []));
  const native: JsonObject = {
    id,
    ...(stub.name !== undefined && { name: stub.name }),
    ...(typeof request.urlPathTemplate === "string" && { pathTemplate: request.urlPathTemplate }),
    response: isWritten ? { ...rest, body: origin.jsonText ?? "" } : response,
    ...(webhooks.length > 0 && { webhooks }),
  };
  const { scenarioName, newScenarioState } = stub;
  const moves = scenarioName !== undefined && newScenarioState !== undefined;
  const { $schema, insertionIndex, ...listed } = stub;
  const rule = {
    name: nameOf(stub, request),
    operation: STUB_OPERATION,
    priority: DEFAULT_PRIORITY - (stub.priority ?? DEFAULT_PRIORITY),
    when: [{ native: request }, ...scenarioConditions(stub, service)] as Condition[],
    reply: { native, ...(moves && { set: { [scenarioVariable(service, scenarioName)]: newScenarioState } }) },
    meta: { wiremock: { ...(listed as JsonObject), id, uuid: id, request, response } },
  } satisfies RuleSpec;
  return { id, rule, notice: extensionNotice(stub), notes };
}

/** Writes to the log, since WireMock's admin API has no place for a warning. */
export const warnOfStub = ({ name }: Service, id: string, text: string): void =>
  console.warn(`warning: The stub ${id} of the service "${name}": ${text}`);

/**
 * Checks a whole stub and returns its rule. A stub without an id is given one. The rule's `meta.wiremock` holds the
 * stub as WireMock would list it. A stub that names a custom transformer or listener is accepted with a warning, and
 * answers without that extension.
 */
export function ruleOfStub(stub: Json, service: Service): RuleSpec {
  if (!isObject(stub)) throw new InputError('A stub is an object with "request" and "response".');
  const { id, rule, notice } = translateStub(stub, service.name);
  compileStubReply(service, rule.reply.native);
  if (notice) warnOfStub(service, id, `${notice} The stub answers as it does in a WireMock that lacks it.`);
  return rule;
}
