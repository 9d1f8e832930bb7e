import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { compileService } from "../compiler/compile-service.ts";
import { serviceNameOf } from "../compiler/folder.ts";
import { InputError, orElse } from "../core/errors.ts";
import { readFolder } from "../local/folder.ts";
import { writeService } from "../local/write-service.ts";
import { convertProject } from "../soapui/convert.ts";
import { readProject } from "../soapui/project.ts";
import { command, DIR } from "./command.ts";
import { linkedFiles } from "./linked-files.ts";
import { counted, plain, print, printJson, warn } from "./output.ts";

/** The names and paths that the services in `dir` already use. */
async function takenIn(dir: string): Promise<{ names: string[]; paths: string[] }> {
  const entries = existsSync(dir) ? readdirSync(dir) : [];
  const sources = entries.length > 0 ? (await readFolder(dir)).sources : [];
  return {
    names: [...entries.map(serviceNameOf), ...entries, ...sources.map(({ name }) => name)],
    paths: sources.flatMap((source) => orElse(() => compileService(source).paths, [])),
  };
}

export const importProject = command({
  usage: "PROJECT.xml",
  summary: "Save the mock services of a SoapUI project as new services",
  arguments: [1, 1],
  flags: { dir: DIR },
  async run({ dir, json }, [path = ""]) {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile())
      throw new InputError(`"${path}" is not a file. Give a SoapUI project that is saved as one XML file.`);
    const project = readProject(path, readFileSync(path), (link) => linkedFiles(link, dirname(path)));
    const taken = await takenIn(dir);
    const services = convertProject(project, taken.paths);
    const saved = services.filter(({ files }) => files.size > 0);
    const clash = saved.find(({ name }) => taken.names.some((each) => each.toLowerCase() === name.toLowerCase()));
    if (clash)
      throw new InputError(`${join(dir, clash.name)} exists, so nothing is written. Rename it, or give another --dir.`);
    for (const { name, files } of saved) writeService(dir, name, files);
    if (json) printJson({ services: services.map((service) => ({ ...service, files: [...service.files.keys()] })) });
    for (const { name, type, paths, files, omissions, warnings } of json ? [] : services) {
      const place = paths.length > 0 ? ` at ${paths.join(", ")}` : "";
      const summary = `Saved ${counted(files.size, "file")} in ${join(dir, name)}: a ${type} service${place}.`;
      print(files.size > 0 ? summary : `Saved nothing for ${name}.`);
      for (const omission of omissions) print(`  not carried over: ${plain(omission)}`);
      for (const warning of warnings) warn(`${name}: ${plain(warning)}`);
    }
    return saved.length > 0 ? 0 : 1;
  },
});
