import { join } from "node:path";
import { loadService } from "../compiler/compile-service.ts";
import { compileSources } from "../compiler/folder.ts";
import { describeProblem } from "../contracts/problem.ts";
import { InputError } from "../core/errors.ts";
import type { CollectionSummary } from "../inputs/resources.ts";
import { inFolder, readFolder } from "../local/folder.ts";
import { activeResources } from "../protocols/resources.ts";
import { command, DIR, RESOURCES } from "./command.ts";
import { counted, paint, print, printError, printJson, warn } from "./output.ts";

interface Result {
  name: string;
  operations: number;
  errors: string[];
  warnings: string[];
  collections?: CollectionSummary[];
}

export const checkCommand = command({
  usage: "[CONTRACT]",
  summary: "Compile the services, and validate their reply files and examples against their contracts",
  arguments: [0, 1],
  flags: { dir: DIR, resources: RESOURCES },
  async run({ dir, json, resources = false }, [path = dir]) {
    const { root, sources, warnings: aboutFolder } = await readFolder(path);
    const results = sources.map((source) => {
      const result: Result = { name: source.name, operations: 0, errors: [], warnings: [] };
      try {
        const service = loadService(inFolder(root, () => compileSources([source]))[0]?.pack as Uint8Array);
        result.operations = service.operations.length;
        result.collections = activeResources(service, resources)?.collections();
        const { description } = service;
        result.warnings = [
          service.warnings,
          description.validationWarnings(),
          description.contractWarnings?.() ?? [],
        ].flat();
        for (const { operation, path: file, reply } of service.replies.replyFiles()) {
          const { problems } = description.validateReply(operation, reply);
          result.errors.push(
            ...problems.map((problem) => `${join(root, source.folder, file)}: ${describeProblem(problem)}`),
          );
        }
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        result.errors.push(error.message);
      }
      return result;
    });
    const ok = results.every(({ errors }) => errors.length === 0);
    // Compiles the services once more, all together, to find clashes between them.
    if (ok && sources.length > 1) inFolder(root, () => compileSources(sources));
    if (json) printJson({ ok, services: results, ...(aboutFolder.length > 0 && { warnings: aboutFolder }) });
    else {
      for (const warning of aboutFolder) warn(warning);
      for (const { name, operations, errors, warnings, collections } of results) {
        print(
          errors.length === 0
            ? `${paint("green", "ok")}      ${name} (${counted(operations, "operation")})`
            : `${paint("red", "failed")}  ${name}`,
        );
        if (collections?.length === 0) print("        No collection was found.");
        for (const { path: at, id, operations: uses } of collections ?? []) {
          print(`        ${at} ${paint("dim", id ? `(id: ${id})` : "(the id is only in the URL)")}`);
          for (const use of uses) print(`          ${use.action.padEnd(8)}${use.id}`);
        }
        for (const warning of warnings) warn(`${name}: ${warning}`);
        for (const error of errors) printError(error);
      }
    }
    return ok ? 0 : 1;
  },
});
