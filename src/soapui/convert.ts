// Converts a SoapUI project's mock services into service folders, in memory. Each folder is compiled here, so that it
// is known to load before it is written.

import { compileService, loadService } from "../compiler/compile-service.ts";
import { isOwnPath } from "../compiler/service-kinds.ts";
import { InputError } from "../core/errors.ts";
import { serviceRuleSchema } from "../inputs/rule.ts";
import { checkRule, findOperation } from "../rules/rule.ts";
import { attribute } from "../xml/tree.ts";
import { ImportedFolder } from "./draft.ts";
import { safeName, unusedName } from "./names.ts";
import { nameAttribute, type Project } from "./project.ts";
import { actionsOf, decodedSegments, draftRestMock, type MockAction, startsWith } from "./rest-mock.ts";
import { draftSoapMock } from "./soap-mock.ts";

export interface ImportedService {
  name: string;
  type: string;
  paths: string[];
  /** Empty if nothing of the mock could be carried over. */
  files: Map<string, Uint8Array>;
  omissions: string[];
  warnings: string[];
}

const SCRIPTS = ["startScript", "stopScript", "onRequestScript", "afterRequestScript"];
const UNSUPPORTED = {
  docroot: "The files of its docroot are not served.",
  incomingWss: "Its incoming WS-Security is not applied.",
  outgoingWss: "Its outgoing WS-Security is not applied.",
  faultMockOperation: "Its fault operation is not used for calls that fail.",
};

/** The URL paths that are already in use: those of services, and those of the REST resources below them. */
interface TakenPaths {
  paths: string[][];
  resources: string[][];
}

const pathOf = (segments: string[]) =>
  `/${segments.map((each) => encodeURI(each).replace(/[?#]/g, encodeURIComponent)).join("/")}`;

/**
 * Gives the mock its path from SoapUI. If that path is taken, a REST mock can extend it with a prefix that all its
 * resources share. For example, a mock at `/api` with `/v2/a` and `/v2/b` gets `/api/v2`.
 */
function assignPath(draft: ImportedFolder, base: string[], actions: MockAction[], taken: TakenPaths): void {
  const [first = []] = actions.map(({ segments }) => segments);
  const isShared = (start: string[]) => actions.every(({ segments }) => startsWith(segments, start));
  const isFree = (path: string[]) =>
    !isOwnPath(pathOf(path)) && !taken.paths.some((each) => pathOf(each) === pathOf(path));
  const extra = isFree(base)
    ? []
    : first
        .map((_, index) => first.slice(0, index + 1))
        .filter((start) => isShared(start) && !start.join().includes("{") && isFree([...base, ...start]))
        .find((start) => !taken.resources.some((resource) => startsWith(resource, [...base, ...start])));
  if (!extra) {
    draft.omissions.add(
      `The path ${pathOf(base)} is taken, so this service answers only at its endpoint under /services.`,
    );
    return;
  }
  for (const action of actions) {
    const resource = [...base, ...action.segments];
    taken.resources.push(resource);
    if (isOwnPath(pathOf(resource)))
      draft.omissions.add(
        `${pathOf(resource)} is one of edgemock's own paths, so this resource answers only under /services.`,
      );
    action.segments = action.segments.slice(extra.length);
  }
  taken.paths.push([...base, ...extra]);
  draft.settings.paths = [pathOf([...base, ...extra])];
}

/** Turns a rule into a comment if the rule would stop the service from loading, for example by using XPath 2.0. */
function dropRefusedRules(draft: ImportedFolder, name: string): void {
  const bare = draft.rules.map(({ rule: { operation } }) => ({ rule: { operation }, comments: [] }));
  const service = loadService(compileService({ name, files: draft.folder(bare) }).pack);
  draft.rules = draft.rules.filter(({ rule, comments }) => {
    try {
      const { data, error } = serviceRuleSchema.safeParse(rule);
      if (error)
        throw new InputError(error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join(". "));
      checkRule(data, service, findOperation(service, rule.operation));
      return true;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      draft.reportOn(rule.operation)(`A rule cannot be loaded, so it is a comment in service.yaml. ${error.message}`);
      draft.comments.push(`A rule that cannot be loaded: ${JSON.stringify(rule)}`, ...comments);
      return false;
    }
  });
}

function convertMock(draft: ImportedFolder, name: string, taken: TakenPaths): ImportedService {
  const { mock } = draft;
  const report = draft.reportOn("");
  const type = mock.name === "restMockService" ? "REST" : "SOAP";
  draft.settings.type = type;
  draft.comments.push(`From SoapUI's mock service "${nameAttribute(mock)}".`);
  for (const script of SCRIPTS) draft.comments.push(...draft.script(mock, script, script, report));
  for (const [setting, text] of Object.entries(UNSUPPORTED)) if (attribute(mock, setting)) report(text);
  if (attribute(mock, "dispatchResponseMessages") === "true")
    report("Response messages that are sent to it are not dispatched.");
  const base = decodedSegments(draft.expand(attribute(mock, "path") ?? "", report));
  const actions = actionsOf(draft, base);
  const takenBefore = structuredClone(taken);
  assignPath(draft, base, actions, taken);
  try {
    if (type === "REST") draftRestMock(draft, actions);
    else draftSoapMock(draft);
    if (draft.rules.length === 0) throw new InputError("It has no operation with a response.");
    dropRefusedRules(draft, name);
    const files = draft.folder();
    const { pack, paths } = compileService({ name, files });
    const { warnings } = loadService(pack);
    return { name, type, paths: paths.map((path) => path || "/"), files, omissions: [...draft.omissions], warnings };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    Object.assign(taken, takenBefore);
    report(`The whole mock service is left out. ${error.message}`);
    return { name, type, paths: [], files: new Map(), omissions: [...draft.omissions], warnings: [] };
  }
}

/** `takenPaths` lists the paths of the existing services, which the imported services must not use. */
export function convertProject(project: Project, takenPaths: string[]): ImportedService[] {
  const taken: TakenPaths = { paths: takenPaths.map(decodedSegments), resources: [] };
  const names: string[] = [];
  return project.mocks.map((mock) => {
    const name = unusedName(safeName(nameAttribute(mock), "mock"), "", names);
    names.push(name);
    return convertMock(new ImportedFolder(project, mock), name, taken);
  });
}
