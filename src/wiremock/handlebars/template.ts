import type { AST } from "@handlebars/parser";
import type { CallView } from "../../calls/view.ts";
import { InputError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/json.ts";
import { parsePath } from "../jayway/syntax.ts";
import { JavaRegex } from "../regex/java-regex.ts";
import { DATES } from "./dates.ts";
import { EXTRACTION } from "./extraction.ts";
import { FORMATTING } from "./formatting.ts";
import { LOGIC } from "./logic.ts";
import { NUMBERS } from "./numbers.ts";
import { HandlebarsRendering } from "./rendering.ts";
import { requestModel } from "./request-model.ts";
import { findUnknownHelper } from "./sections.ts";
import { parseTemplate, type TagNode, tagName } from "./syntax.ts";
import { TEXT_HELPERS } from "./text.ts";

const HELPERS = new Map(
  Object.entries({ ...LOGIC, ...TEXT_HELPERS, ...NUMBERS, ...DATES, ...EXTRACTION, ...FORMATTING }),
);
const READS_THE_MACHINE = ["systemValue", "hostname"];
/**
 * Helpers that WireMock 3.13.2 registers and edgemock lacks. In WireMock a helper hides a value of the same name, so
 * these names are refused even without arguments.
 */
const MISSING = [
  ...["jsonArrayAdd", "jsonMerge", "jsonRemove", "wordWrap"],
  ...["block", "partial", "embedded", "precompile", "i18n", "i18nJs", "log"],
];

/** Checks for helpers whose second argument is a path or a pattern. A string literal is checked at compile time. */
const CHECKS = new Map<string, (source: string) => unknown>([
  ["jsonPath", parsePath],
  ["matches", (source) => new JavaRegex(source)],
  ["regexExtract", (source) => new JavaRegex(source)],
]);

const refused = (name: string, reason: string) =>
  new InputError(`The Handlebars helper "${name}" ${reason}.`, { value: name });

function check(call: TagNode): void {
  const name = tagName(call);
  if (READS_THE_MACHINE.includes(name)) throw refused(name, "reads the server's machine, and is not supported");
  const isHelper = call.params.length > 0 || call.hash !== undefined || call.type === "SubExpression";
  if (isHelper ? !HELPERS.has(name) : MISSING.includes(name)) throw refused(name, "is not supported");
  if (name === "request.clientIp") throw new InputError("request.clientIp is not available in a template.");
  const second = call.params[1];
  if (second?.type === "StringLiteral") CHECKS.get(name)?.((second as AST.StringLiteral).value);
}

interface Extra {
  parameters?: JsonObject;
  /** The stub's `urlPathTemplate`, which names the path's segments. */
  pathTemplate?: string;
  baseUrl?: string;
  /** A webhook's template sees the call as `originalRequest` instead of `request`. */
  isWebhook?: boolean;
}

/**
 * Compiles a WireMock response template. As in WireMock, its output is never escaped.
 * @example compileHandlebars("Hello {{request.query.name}}")(view)
 */
export function compileHandlebars(source: string): (view: CallView, extra?: Extra) => string {
  if (!source.includes("{{")) return () => source;
  const { program, tags } = parseTemplate(source);
  for (const { call } of tags) check(call);
  const unknown = findUnknownHelper(tags, (name) => HELPERS.has(name));
  if (unknown) throw refused(tagName(unknown), "is not supported, and the template has no value of that name");
  return (view, { parameters = {}, pathTemplate, baseUrl, isWebhook } = {}) => {
    const request = requestModel(view, pathTemplate, baseUrl);
    const rendering = new HandlebarsRendering(HELPERS, {
      parameters,
      [isWebhook ? "originalRequest" : "request"]: request,
    });
    try {
      return rendering.render(program);
    } finally {
      rendering.dispose();
    }
  };
}
