import { path } from "../client/http.ts";
import { zipService } from "../compiler/pack.ts";
import { didYouMean, InputError } from "../core/errors.ts";
import type { ServiceSummary } from "../inputs/api.ts";
import { compileFolder, readFolder } from "../local/folder.ts";
import { command, DIR, REMOTE, remote } from "./command.ts";
import { counted, note, plain, print, printJson, warn } from "./output.ts";

export const push = command({
  usage: "[NAME...]",
  summary: "Upload services to a running mock, with no deploy",
  arguments: [0, Number.POSITIVE_INFINITY],
  flags: { dir: DIR, ...REMOTE },
  async run(flags, names) {
    const http = remote(flags);
    const folder = await readFolder(flags.dir);
    const known = folder.sources.map(({ name }) => name);
    const unknown = names.find((name) => !known.includes(name));
    if (unknown) throw new InputError(`${flags.dir} has no service "${unknown}".${didYouMean(unknown, known)}`);
    const chosen = folder.sources.filter(({ name }) => names.length === 0 || names.includes(name));
    for (const { name } of chosen.filter(({ classic }) => classic)) {
      const reason = `"${name}" is defined in ws-mock.properties, so it ships only with a deploy.`;
      if (names.length > 0) throw new InputError(reason);
      warn(reason);
    }
    const sources = chosen.filter(({ classic }) => !classic);
    // Compiles every service first, so that a mistake in any of them stops the command before anything is uploaded.
    compileFolder({ ...folder, sources });

    if (names.length === 0) for (const warning of folder.warnings) warn(warning);
    const services: ServiceSummary[] = [];
    for (const [index, { name, files }] of sources.entries()) {
      const body = zipService(name, files);
      note(
        `[${index + 1}/${sources.length}] Uploading ${name}: ` +
          `${counted(files.size, "file")}, ${Math.ceil(body.length / 1024)} KiB`,
      );
      const service = await http.request<ServiceSummary>("PUT", path`/api/services/${name}`, { body });
      services.push(service);
      for (const warning of service.warnings) warn(plain(`${name}: ${warning}`));
      if (!flags.json) print(`${service.type}  ${service.endpoint}`);
    }
    if (flags.json) printJson({ services });
    return 0;
  },
});
