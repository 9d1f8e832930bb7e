import { compileService, loadService } from "../compiler/compile-service.ts";
import { namesOf, type ServiceOperation } from "../contracts/operation.ts";
import { InputError } from "../core/errors.ts";
import { ENVELOPE } from "../xml/namespaces.ts";
import { attribute, type XmlElement } from "../xml/tree.ts";
import { dispatchRules } from "./dispatch.ts";
import type { ImportedFolder } from "./draft.ts";
import { children, nameAttribute } from "./project.ts";
import { Wsdls } from "./wsdl.ts";

const WITHOUT_WSDL = "With no WSDL, a call is answered if its payload element has the operation's name.";

/**
 * Saves the WSDLs of the given SoapUI interfaces, and returns the name of each interface's root file. It also returns
 * the operations, unless the WSDLs are all missing or fail to load.
 */
function saveContracts(
  draft: ImportedFolder,
  interfaces: XmlElement[],
): { roots: Map<XmlElement, string>; operations?: ServiceOperation[] } {
  const wsdls = new Wsdls(draft.project);
  const roots = new Map<XmlElement, string>();
  for (const iface of interfaces) {
    const report = draft.reportOn(nameAttribute(iface));
    const definition = draft.expand((attribute(iface, "definition") ?? "").replace(/^\$\{projectDir\}/, ""), report);
    const root = wsdls.add(iface, definition);
    if (root) roots.set(iface, root);
    else report(`The WSDL ${definition} is missing: it is neither in the project nor beside it.`);
  }
  const [first, second] = new Set(roots.values());
  try {
    if (first) {
      if (!second) draft.settings.contract = first;
      const files = new Map([...draft.folder(), ...wsdls.files]);
      const { operations } = loadService(compileService({ name: "mock", files }).pack);
      for (const [path, bytes] of wsdls.files) draft.files.set(path, bytes);
      return { roots, operations };
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    delete draft.settings.contract;
    draft.omissions.add(`The WSDL does not load, and is left out. ${error.message}`);
  }
  draft.omissions.add(WITHOUT_WSDL);
  return { roots };
}

/**
 * Finds operations by their name in the WSDL, which is the name that SoapUI uses. In edgemock that name is an alias if
 * the payload element is named differently.
 */
function operationsNamed(operations: ServiceOperation[], name: string, root: string): ServiceOperation[] {
  const inFile = operations.filter((each) => namesOf(each).includes(`${root.replace(/\.\w+$/, "")}.${name}`));
  const named = inFile.length > 0 ? inFile : operations.filter((each) => namesOf(each).includes(name));
  return named.sort((a, b) => Number(a.id === name) - Number(b.id === name));
}

export function draftSoapMock(draft: ImportedFolder): void {
  const interfaces = children(draft.project.root, "interface");
  const mocked = children(draft.mock, "mockOperation").map((element) => ({
    element,
    iface: interfaces.find((iface) => nameAttribute(iface) === attribute(element, "interface")),
  }));
  const { roots, operations } = saveContracts(draft, [...new Set(mocked.flatMap(({ iface }) => iface ?? []))]);
  const versionsById = new Map<string, string[]>();
  for (const { element, iface } of mocked) {
    const name = attribute(element, "operation") || nameAttribute(element);
    const report = draft.reportOn(name);
    const root = iface && roots.get(iface);
    const [found, namesake] = operations && root ? operationsNamed(operations, name, root) : [];
    if (operations && !found) {
      report("No WSDL that was found has this operation, so it is left out.");
      continue;
    }
    const operation = found?.id ?? name;
    if (namesake) report(`Several operations have this name. Its responses are given to "${operation}".`);
    const version = iface && attribute(iface, "soapVersion") === "1_2" ? "1.2" : "1.1";
    const earlier = versionsById.get(operation) ?? [];
    if (earlier.includes(version)) {
      report("An earlier mock operation takes the same calls, so this one is left out.");
      continue;
    }
    versionsById.set(operation, [...earlier, version]);
    // An operation that SoapUI mocks for both SOAP versions is a single operation here. The second mock's rules go
    // first, with a condition that limits them to its SOAP version.
    const when = earlier.length > 0 ? [{ xpath: "namespace-uri(/*)", equals: ENVELOPE[version] }] : [];
    draft.rules[earlier.length > 0 ? "unshift" : "push"](...dispatchRules(element, { operation, when }, draft));
  }
}
