// A project's mock services become service folders, in memory. Each is compiled, so what is written will load.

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

/** The paths at which services answer, and those of the REST resources below them. */
interface Claims {
  paths: string[][];
  resources: string[][];
}

const pathOf = (segments: string[]) =>
  `/${segments.map((each) => encodeURI(each).replace(/[?#]/g, encodeURIComponent)).join("/")}`;

/** Gives the mock its path. If that is taken, a REST mock may have the start that all its resources share instead. */
function claimPath(draft: ImportedFolder, base: string[], actions: MockAction[], claims: Claims): void {
  const [first = []] = actions.map(({ segments }) => segments);
  const isShared = (start: string[]) => actions.every(({ segments }) => startsWith(segments, start));
  const isFree = (path: string[]) =>
    !isOwnPath(pathOf(path)) && !claims.paths.some((each) => pathOf(each) === pathOf(path));
  const extra = isFree(base)
    ? []
    : first
        .map((_, index) => first.slice(0, index + 1))
        .filter((start) => isShared(start) && !start.join().includes("{") && isFree([...base, ...start]))
        .find((start) => !claims.resources.some((resource) => startsWith(resource, [...base, ...start])));
  if (!extra) {
    draft.omissions.add(
      `The path ${pathOf(base)} is taken, so this service answers only at its endpoint under /services.`,
    );
    return;
  }
  for (const action of actions) {
    const resource = [...base, ...action.segments];
    claims.resources.push(resource);
    if (isOwnPath(pathOf(resource)))
      draft.omissions.add(`${pathOf(resource)} is edgemock's own, so it answers only at its endpoint under /services.`);
    action.segments = action.segments.slice(extra.length);
  }
  claims.paths.push([...base, ...extra]);
  draft.settings.paths = [pathOf([...base, ...extra])];
}

/** Turns each rule that would stop the service from loading, as for XPath 2.0, into a comment. */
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
      draft.reportOn(rule.operation)(`A rule is refused, and is a comment in service.yaml. ${error.message}`);
      draft.comments.push(`A rule that is refused: ${JSON.stringify(rule)}`, ...comments);
      return false;
    }
  });
}

function convertMock(draft: ImportedFolder, name: string, claims: Claims): ImportedService {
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
  claimPath(draft, base, actions, claims);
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
    if (draft.settings.paths) claims.paths.pop();
    report(`The whole mock service is left out. ${error.message}`);
    return { name, type, paths: [], files: new Map(), omissions: [...draft.omissions], warnings: [] };
  }
}

/** `takenPaths` are those of the services that the new ones will stand beside. */
export function convertProject(project: Project, takenPaths: string[]): ImportedService[] {
  const claims: Claims = { paths: takenPaths.map(decodedSegments), resources: [] };
  const names: string[] = [];
  return project.mocks.map((mock) => {
    const name = unusedName(safeName(nameAttribute(mock), "mock"), "", names);
    names.push(name);
    return convertMock(new ImportedFolder(project, mock), name, claims);
  });
}
