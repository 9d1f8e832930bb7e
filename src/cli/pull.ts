import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { path } from "../client/http.ts";
import { SERVICE_NAME } from "../compiler/compile-service.ts";
import { InputError } from "../core/errors.ts";
import { normalisePath } from "../files/paths.ts";
import { overlaid } from "../files/roles.ts";
import { LEFT_OUT_HEADER } from "../inputs/service-zip.ts";
import { homeOf, readFolder, saveInFolder } from "../local/folder.ts";
import { isSameFile } from "../local/write-service.ts";
import { command, DIR, REMOTE, remote, UsageError } from "./command.ts";
import { counted, plain, print, printJson, warn } from "./output.ts";

export const pull = command({
  usage: "NAME",
  summary: "Save a running mock's service, with the rules made in its dashboard, into the folder",
  arguments: [1, 1],
  flags: { dir: DIR, force: { type: "boolean", help: "Overwrite the files that differ" }, ...REMOTE },
  async run(flags, [given = ""]) {
    const name = given.normalize("NFC");
    if (!SERVICE_NAME.test(name)) throw new UsageError(`"${name}" cannot be the name of a service's folder.`);
    const response = await remote(flags).send("GET", path`/api/services/${name}/files.zip`);
    const zipped = Object.entries(unzipSync(new Uint8Array(await response.arrayBuffer())));
    const pulled = new Map(zipped.map(([file, bytes]) => [normalisePath(file.slice(name.length + 1)), bytes]));
    const outside = [...pulled.keys()].find((file) => file.startsWith("../"));
    if (outside) throw new InputError(`The mock sent the file "${plain(outside)}", which is outside the service.`);

    mkdirSync(flags.dir, { recursive: true });
    const read = await readFolder(flags.dir);
    const home = homeOf(read, name);
    const folder = join(flags.dir, home.folder);
    const files = overlaid(home.files, pulled);
    const differing = [...home.files].flatMap(([file, bytes]) => (isSameFile(bytes, files.get(file)) ? [] : file));
    if (differing.length > 0 && !flags.force) {
      const cause = `These files in ${folder} differ from the mock's, so nothing is written: ${differing.join(", ")}.`;
      throw new InputError(`${cause} Pass --force to overwrite them.`);
    }
    saveInFolder(read, name, files);

    const key = decodeURIComponent(response.headers.get(LEFT_OUT_HEADER) ?? "");
    if (key && !files.has(key))
      warn(`The signing key was left out, since a mock never sends it. Put ${plain(key)} into ${folder}.`);
    if (flags.json) printJson({ name, folder, files: [...pulled.keys()] });
    else print(`Saved ${counted(pulled.size, "file")} in ${folder}.`);
    return 0;
  },
});
