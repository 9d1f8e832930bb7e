// A WireMock service is a REST service with no contract and one operation, whose rules may be stubs.
import * as z from "zod";
import type { ServiceOperation } from "../contracts/operation.ts";
import { checkSettingsFit, refuseSetting } from "../protocols/check-settings.ts";
import { ANY_METHOD, REST_PART, type RestIndex } from "../protocols/rest/compile-rest.ts";
import { RestDescription } from "../protocols/rest/rest-description.ts";
import { RestParts } from "../protocols/rest/rest-parts.ts";
import { RestProtocol } from "../protocols/rest/rest-protocol.ts";
import { RestReplies } from "../protocols/rest/rest-replies.ts";
import type { Routing, ServiceSource } from "../protocols/service.ts";
import type { CompiledKind, ServiceKind } from "../protocols/service-kind.ts";
import {
  BODY_FOLDER,
  conflictingFileOf,
  hasStubs,
  isInStubFolders,
  isMappingFile,
  type StubSettings,
  stubRootOf,
} from "./layout.ts";
import { readMappings } from "./mappings.ts";
import { stubHooks } from "./rule-hooks.ts";
import { STUB_OPERATION, WIREMOCK } from "./stub.ts";

const OPERATION: ServiceOperation = { id: STUB_OPERATION, method: ANY_METHOD, path: "/" };

class StubProtocol extends RestProtocol {
  override route(): Routing {
    return { operation: this.rest.service.operations[0] ?? OPERATION };
  }
}

function recognises(source: ServiceSource, settings: StubSettings, warnings: string[]): boolean {
  if (!source.classic && hasStubs(source.files)) {
    const conflict = settings.contract ?? conflictingFileOf(source.files);
    if (conflict === undefined) return true;
    warnings.push(
      `mappings/: These stubs are not served, as ${conflict} describes the service. Give them a folder of their own.`,
    );
  }
  if (settings.templateStubs) refuseSetting(source.files, "templateStubs", "The service has no stubs in mappings/.");
  return false;
}

/** Compiles everything except the stubs. `readMappings` reads those later, once the service can be opened. */
function compile({ files }: ServiceSource, settings: StubSettings): CompiledKind {
  checkSettingsFit(files, settings, "REST", false);
  if (settings.type === "SOAP")
    refuseSetting(files, "type", "A service made of stubs is a REST service, whatever its messages are.");
  const paths = [...files.keys()];
  const binaryFiles = paths.filter((path) => path.toLowerCase().startsWith(BODY_FOLDER));
  const index: RestIndex = { replyFiles: [] };
  return {
    type: "REST",
    hasContract: false,
    operations: [OPERATION],
    warnings: [],
    used: [...paths.filter(isMappingFile), ...binaryFiles],
    binaryFiles,
    parts: new Map([[REST_PART.index, index]]),
  };
}

export const wireMockKind: ServiceKind = {
  name: WIREMOCK,
  settingsShape: {
    templateStubs: z.boolean().optional().describe("Every stub in `mappings/` or from the admin API is a template."),
  },
  layout: { fits: hasStubs, includes: isInStubFolders, rootIn: stubRootOf, directory: "mappings" },
  builtIn: { name: WIREMOCK },
  adminPath: /\/__admin(\/|$)/,
  recognises,
  compile,
  readRules: readMappings,
  open(definition, opened) {
    const rest = new RestParts(definition);
    return {
      protocol: new StubProtocol(rest),
      replies: new RestReplies(rest),
      description: new RestDescription(rest),
      ruleHooks: stubHooks(opened),
    };
  },
};
