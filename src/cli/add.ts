import { existsSync } from "node:fs";
import { join } from "node:path";
import { compileService, loadService, SERVICE_NAME } from "../compiler/compile-service.ts";
import { InputError } from "../core/errors.ts";
import { inFolder } from "../local/folder.ts";
import { gatherContract } from "../local/gather.ts";
import { writeService } from "../local/write-service.ts";
import { command, DIR, UsageError } from "./command.ts";
import { counted, print, printJson, warn } from "./output.ts";

export const add = command({
  usage: "NAME FILE|URL",
  summary: "Save a contract, with all that it imports, as a new service",
  arguments: [2, 2],
  flags: { dir: DIR },
  async run({ dir, json }, [name = "", location = ""]) {
    if (!SERVICE_NAME.test(name))
      throw new UsageError(`A service cannot be named "${name}". Use letters, digits, spaces, dots and dashes.`);
    const folder = join(dir, name);
    if (existsSync(folder)) throw new InputError(`${folder} exists. Remove it first, or choose another name.`);
    const { files, root } = await gatherContract(location, { fetches: true });
    const { type, operations, warnings } = loadService(inFolder(root, () => compileService({ name, files })).pack);
    writeService(dir, name, files);
    for (const warning of warnings) warn(warning);
    if (json) printJson({ name, type, folder, files: [...files.keys()], operations: operations.length });
    else
      print(
        `Saved ${counted(files.size, "file")} in ${folder}: ` +
          `a ${type} service with ${counted(operations.length, "operation")}.`,
      );
    return 0;
  },
});
