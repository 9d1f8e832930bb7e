// Reads a folder's mapping files as rules. A mistake in a file or a stub becomes a warning, and the other files and
// stubs still load.
import { findNodeAtLocation, type Node, parseTree } from "jsonc-parser";
import { contentHash, toUtf8 } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import { isObject, type Json } from "../core/json.ts";
import { decodeText, lineAt } from "../core/text.ts";
import type { Files } from "../files/paths.ts";
import { readDataFile } from "../files/yaml.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import type { Service } from "../protocols/service.ts";
import type { RulesInFiles } from "../protocols/service-kind.ts";
import { attempt } from "../rules/conditions/three-valued.ts";
import { hiddenStubWarning } from "./hidden-stubs.ts";
import { isMappingFile } from "./layout.ts";
import { asStrictJson, compactJson } from "./lenient-json.ts";
import { compileStubReply } from "./response.ts";
import { translateStub } from "./stub.ts";
import { hiddenVariable } from "./variables.ts";

/** A UUID derived from the stub's file and its position there, so that the stub has the same id at every load. */
const idFor = (place: string) => contentHash(toUtf8(place)).replace(/^(.{8})(.{4}).(.{3}).(.{3})/, "$1-$2-4$3-8$4-");

const reasonOf = ({ details: { field }, message }: InputError) => (field ? `${field}: ${message}` : message);

function stubsOf(path: string, text: string, warnings: string[]): { stub: Json; node: Node | undefined }[] {
  const root = parseTree(text);
  // WireMock reads a file's first value, and nothing after it.
  const end = root ? root.offset + root.length : text.length;
  const json = readDataFile(path, toUtf8(text.slice(0, end)));
  if (text.slice(end).trim())
    warnings.push(`${path}:${lineAt(text, end)}: What follows the first JSON value is ignored.`);
  if (!isObject(json) || json.mappings === undefined) return [{ stub: json, node: root }];
  if (!Array.isArray(json.mappings)) throw new InputError(`${path}: "mappings" must be a list of stubs.`);
  const nodes = root && findNodeAtLocation(root, ["mappings"])?.children;
  return json.mappings.map((stub, index) => ({ stub, node: nodes?.[index] }));
}

function rulesOfFile(
  path: string,
  bytes: Uint8Array,
  service: Service,
  isOwnPath: (path: string) => boolean,
  warnings: string[],
): RuleSpec[] {
  const text = asStrictJson(decodeText(bytes));
  const stubs = attempt(() => stubsOf(path, text, warnings));
  if (stubs instanceof InputError) {
    warnings.push(`${stubs.message} Its stubs are left out.`);
    return [];
  }
  return stubs.flatMap(({ stub, node }, index) => {
    const place = () => `${path}:${lineAt(text, node?.offset ?? 0)}`;
    const body = node && findNodeAtLocation(node, ["response", "jsonBody"]);
    const jsonText = body && compactJson(text.slice(body.offset, body.offset + body.length));
    const translated = attempt(() => translateStub(stub, service.name, { id: idFor(`${path} ${index}`), jsonText }));
    if (translated instanceof InputError) {
      warnings.push(`${place()}: This stub is left out. ${reasonOf(translated)}`);
      return [];
    }
    const { id, rule, notice, notes } = translated;
    if (notice) warnings.push(`${place()}: ${notice} The stub answers as it does in a WireMock that lacks it.`);
    for (const note of notes) warnings.push(`${place()}: ${note}`);
    const hidden = hiddenStubWarning(rule.meta.wiremock.request, service, isOwnPath);
    if (hidden) warnings.push(`${place()}: ${hidden}`);
    rule.when.push({ variable: hiddenVariable(service.name, id), exists: false });
    const replyError = attempt(() => void compileStubReply(service, rule.reply.native));
    if (!replyError) return rule;
    // The broken stub stays and answers 500. If it were left out, another stub could answer its calls.
    const message = `${place()}: This stub answers 500. ${reasonOf(replyError)}`;
    warnings.push(message);
    return {
      ...rule,
      reply: {
        native: {
          id,
          response: { status: 500, headers: { "Content-Type": "text/plain; charset=utf-8" }, body: message },
        },
      },
    };
  });
}

/**
 * Reads the files in the order of their paths. The stub that is read last counts as the newest, so it is tried first.
 */
export function readMappings(files: Files, service: Service, isOwnPath: (path: string) => boolean): RulesInFiles {
  const warnings: string[] = [];
  const rules = [...files]
    .filter(([path]) => isMappingFile(path))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([path, bytes]) => rulesOfFile(path, bytes, service, isOwnPath, warnings));
  return { rules: rules.reverse(), warnings };
}
