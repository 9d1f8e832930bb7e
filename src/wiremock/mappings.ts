// A folder's mapping files as rules. What is wrong with a file or a stub is a warning, and costs only that.
import { findNodeAtLocation, type Node, parseTree } from "jsonc-parser";
import { contentHash, toUtf8 } from "../core/bytes.ts";
import { InputError } from "../core/errors.ts";
import { isObject, type Json, type JsonObject } from "../core/json.ts";
import { decodeText, lineAt } from "../core/text.ts";
import type { Files } from "../files/paths.ts";
import { readDataFile } from "../files/yaml.ts";
import type { RuleSpec } from "../inputs/rule.ts";
import { OWN_PATH } from "../inputs/settings.ts";
import type { Service } from "../protocols/service.ts";
import { attempt } from "../rules/conditions/three-valued.ts";
import { isMappingFile } from "./layout.ts";
import { asStrictJson, compactJson } from "./lenient-json.ts";
import { StubReply } from "./response.ts";
import { translateStub } from "./stub.ts";
import { hiddenVariable } from "./variables.ts";

/** The same stub in the same place has the same id at every load. */
const idFor = (place: string) => contentHash(toUtf8(place)).replace(/^(.{8})(.{4}).(.{3}).(.{3})/, "$1-$2-4$3-8$4-");

function isOwnRoute({ url, urlPath, urlPattern, urlPathPattern, urlPathTemplate, method }: JsonObject): boolean {
  const path = String(url ?? urlPath ?? urlPattern ?? urlPathPattern ?? urlPathTemplate).replace(/^\^|\?.*/g, "");
  return OWN_PATH.test(path) || (path === "/" && (method === "GET" || method === "ANY"));
}

const reasonOf = ({ details: { field }, message }: InputError) => (field ? `${field}: ${message}` : message);

function stubsOf(path: string, text: string, warnings: string[]): { stub: Json; node: Node | undefined }[] {
  const root = parseTree(text);
  // WireMock reads a file's first value, and nothing after it.
  const end = root ? root.offset + root.length : text.length;
  const json = readDataFile(path, toUtf8(text.slice(0, end)));
  if (text.slice(end).trim()) warnings.push(`${path}:${lineAt(text, end)}: What follows the JSON's end is not read.`);
  if (!isObject(json) || json.mappings === undefined) return [{ stub: json, node: root }];
  if (!Array.isArray(json.mappings)) throw new InputError(`${path}: "mappings" must be a list of stubs.`);
  const nodes = root && findNodeAtLocation(root, ["mappings"])?.children;
  return json.mappings.map((stub, index) => ({ stub, node: nodes?.[index] }));
}

function rulesOfFile(path: string, bytes: Uint8Array, service: Service, warnings: string[]): RuleSpec[] {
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
    if (service.paths.includes("") && isOwnRoute(rule.meta.wiremock.request))
      warnings.push(
        `${place()}: At "/", edgemock itself answers this URL. Call the stub below the service's endpoint.`,
      );
    rule.when.push({ variable: hiddenVariable(service.name, id), exists: false });
    const flaw = attempt(() => new StubReply(service, rule.reply.native).check());
    if (!flaw) return rule;
    // Left out, it would let another stub answer in its place.
    const message = `${place()}: This stub answers 500. ${reasonOf(flaw)}`;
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

/** Files are read in the order of their paths, and the stub that is read last is the newest, and so comes first. */
export function readMappings(files: Files, service: Service): { rules: RuleSpec[]; warnings: string[] } {
  const warnings: string[] = [];
  const rules = [...files]
    .filter(([path]) => isMappingFile(path))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([path, bytes]) => rulesOfFile(path, bytes, service, warnings));
  return { rules: rules.reverse(), warnings };
}
