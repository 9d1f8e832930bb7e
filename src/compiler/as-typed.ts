// YAML reads an unquoted `1.10` as the number 1.1, but the author of `service.yaml` may have meant the text "1.10".
// This file decides between the parsed value and the typed text, for each unquoted number or boolean. The value's place
// in the file gives a first guess. If the settings' schema or the contract then refuses that field, the other reading
// is used.

import type { ServiceOperation } from "../contracts/operation.ts";
import { toUtf8 } from "../core/bytes.ts";
import { InputError, orElse } from "../core/errors.ts";
import { isObject, type Json, own } from "../core/json.ts";
import { type SpeltMember, speltMembers } from "../files/spelling.ts";
import { readDataFile } from "../files/yaml.ts";
import { check } from "../inputs/check.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import type { Settings } from "../inputs/settings.ts";
import type { Service } from "../protocols/service.ts";
import { checkRule, findOperation } from "../rules/rule.ts";
import { settingsSchema } from "./service-kinds.ts";

const REPLY = String.raw`^rules/\d+/(?:reply|replies/\d+)`;
const TEXT = new RegExp(`^(basicAuth|usernameToken)/|${REPLY}/(headers/|fault/code$)`);
const VARIABLE = new RegExp(`^variables/|${REPLY}/set/`);
const COMPARED = /^rules\/\d+\/when(?:\/(?:\d+|all|any|not))*\/(?:equals|contains)(\/|$)/;
const DATA = /^(?:reply|replies\/\d+)\/(?:(data|json)|fault\/data|soapHeaders)(?:\/(.*))?$/s;

/**
 * Whether a number can safely be compared as its text. The text `1.10` still equals the number 1.1 in a condition, but
 * the texts `0x1F` and `True` do not equal 31 and true.
 */
const isDecimal = ({ value, text }: SpeltMember) => typeof value === "number" && !/^0[xo]/.test(text);

const stepsOf = (field: string) =>
  field
    .split(/[.[\]/@]+/)
    .filter((step) => step && step !== "0")
    .join("/");

/**
 * Calls `read` until it succeeds. Each time `read` refuses a member, that member is switched between its parsed value
 * and its text. If both are refused, the first error is thrown.
 */
function tryBothReadings<T>(members: SpeltMember[], read: () => T): T {
  const byField = new Map(members.map((member) => [stepsOf(member.path.join("/")), member]));
  const refusals = new Map<SpeltMember, InputError>();
  for (;;) {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const field = stepsOf(error.details.field ?? "");
      const member = byField.get(field) ?? byField.get(`${field}/#text`);
      if (!member || refusals.has(member)) throw (member && refusals.get(member)) ?? error;
      refusals.set(member, error);
      member.holder[member.key] = member.holder[member.key] === member.text ? member.value : member.text;
    }
  }
}

/** Rewrites a condition in place, so that it holds for either the parsed value or the typed text. */
function acceptBoth({ holder, key, value, text }: SpeltMember): void {
  const any = [text, value].map((reading) => ({ ...holder, [key]: reading }));
  for (const name of Object.keys(holder)) delete holder[name];
  holder.any = any;
}

/** A deep copy in which the uses of a YAML alias share no objects, so that each use can be changed separately. */
function unshared(value: Json): Json {
  if (Array.isArray(value)) return value.map(unshared);
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).map(([key, each]) => [key, unshared(each)]))
    : value;
}

/** Checks the settings that were read from a file. The data in replies is left for `checkRuleAsTyped` to decide. */
export function settingsAsTyped(given: Json): Settings {
  const copy = unshared(given);
  const members = [...speltMembers(given, copy)];
  const ambiguous: SpeltMember[] = [];
  for (const member of members.filter(({ value, text }) => String(value) !== text)) {
    const { holder, key, value, text } = member;
    const place = member.path.join("/");
    const compared = COMPARED.exec(place);
    if (compared?.[1] === "" && (typeof value === "boolean" || (!isDecimal(member) && holder.jsonpath)))
      ambiguous.push(member);
    else if (compared ? !compared[1] || isDecimal(member) : TEXT.test(place)) holder[key] = text;
    // As text, `False` would be true in a template.
    else if (VARIABLE.test(place) && typeof value === "number") holder[key] = text;
  }
  const settings = tryBothReadings(members, () => check(settingsSchema, copy));
  for (const member of ambiguous) acceptBoth(member);
  return ambiguous.length > 0 ? check(settingsSchema, copy) : settings;
}

function sampleOf(service: Service, rule: RuleSpec): Json | undefined {
  return orElse(() => {
    const operation = findOperation(service, rule.operation);
    return service.replies.replyData(operation, service.replies.defaultReply(operation, {}));
  }, undefined);
}

const below = (sample: Json | undefined, key: string) =>
  Array.isArray(sample) ? (sample[Number(key)] ?? sample[0]) : isObject(sample) ? own(sample, key) : undefined;

/**
 * Chooses between value and text for the data in a rule's replies, so that `check` passes. It changes `rule` in place.
 * `given` is the rule as it was parsed from the file.
 */
export function checkRuleAsTyped(service: Service, rule: RuleSpec, given: unknown, check: () => void): void {
  const members = [...speltMembers(given, rule)].filter(({ path }) => DATA.test(path.join("/")));
  const sample = service.type === "REST" && members.length > 0 ? sampleOf(service, rule) : undefined;
  for (const { holder, key, path, value, text } of members) {
    const [, content, steps] = DATA.exec(path.join("/")) ?? [];
    // A number that prints exactly as it was typed stays a number, unless a schema refuses it below.
    if (String(value) === text) continue;
    const isText =
      service.type === "SOAP"
        ? content !== "json"
        : typeof (steps?.split("/") ?? []).reduce(below, sample) === "string";
    if (isText) holder[key] = text;
  }
  tryBothReadings(members, check);
}

/**
 * Parses and checks the YAML of one rule, as if it stood in `service.yaml`. An error's `field` is relative to the rule.
 */
export function readRuleAsTyped(text: string, service: Service, operation: ServiceOperation): RuleSpec {
  const given = readDataFile("rule", toUtf8(text)) ?? {};
  try {
    const [typed] = settingsAsTyped({ rules: [given] }).rules ?? [];
    if (typed?.operation !== undefined && findOperation(service, typed.operation).id !== operation.id)
      throw new InputError(
        `This rule is for "${operation.id}", so it cannot name the operation "${typed.operation}".`,
        { field: "operation" },
      );
    const rule = { ...typed, operation: operation.id };
    checkRuleAsTyped(service, rule, given, () => checkRule(rule, service, operation));
    return rule;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.message, {
      ...error.details,
      field: error.details.field?.replace(/^rules\[0\]\.?/, ""),
    });
  }
}
