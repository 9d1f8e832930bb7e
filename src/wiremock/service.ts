// A WireMock service is a REST service with no contract and one operation, whose rules may be stubs.
import type { Operation } from "../contracts/operation.ts";
import type { Dialect } from "../protocols/dialect.ts";
import { ANY_METHOD, PART, type RestIndex } from "../protocols/rest/compile-rest.ts";
import { RestDescription } from "../protocols/rest/rest-description.ts";
import { RestParts } from "../protocols/rest/rest-parts.ts";
import { RestProtocol } from "../protocols/rest/rest-protocol.ts";
import { RestReplies } from "../protocols/rest/rest-replies.ts";
import type { CompiledProtocol, Routing, Service, ServiceDefinition, ServiceSource } from "../protocols/service.ts";
import { BODY_FOLDER, isMappingFile } from "./layout.ts";
import { compileRequestPattern } from "./matchers/request-pattern.ts";
import { StubReply } from "./response.ts";
import { STUB_OPERATION } from "./stub.ts";
import { stubDistance, unmatchedReply } from "./unmatched.ts";

const OPERATION: Operation = { id: STUB_OPERATION, method: ANY_METHOD, path: "/" };

class StubProtocol extends RestProtocol {
  override route(): Routing {
    return { operation: this.rest.service.operations[0] ?? OPERATION };
  }
}

/** All of the service but its stubs, which are read once it can be opened. */
export function compileStubService({ files }: ServiceSource): CompiledProtocol {
  const index: RestIndex = { replyFiles: [] };
  const used = [...files.keys()].filter((path) => isMappingFile(path) || path.toLowerCase().startsWith(BODY_FOLDER));
  return { operations: [OPERATION], warnings: [], used, parts: new Map([[PART.index, index]]) };
}

/** `opened` gives the service that these are part of. */
export function openStubService(definition: ServiceDefinition, opened: () => Service) {
  const rest = new RestParts(definition);
  const dialect: Dialect = {
    ranksRulesTogether: true,
    condition(source) {
      const pattern = compileRequestPattern(source);
      return {
        holds: ({ view }) => pattern.holds(view),
        misses: ({ view }) => pattern.misses(view),
        requirement: pattern.requirement,
      };
    },
    methodCondition: (method) => ({ method }),
    reply: (source) => new StubReply(opened(), source),
    distance: stubDistance,
    unanswered: ({ view }, nearest) => unmatchedReply(opened(), view.call, nearest),
  };
  return {
    protocol: new StubProtocol(rest),
    replies: new RestReplies(rest),
    description: new RestDescription(rest),
    dialect,
  };
}
