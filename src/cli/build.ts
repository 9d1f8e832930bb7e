import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { loadService } from "../compiler/compile-service.ts";
import { writeShipped } from "../compiler/folder.ts";
import { compileFolder, readFolder } from "../local/folder.ts";
import { packageFile } from "../local/package.ts";
import { command, DIR } from "./command.ts";
import { counted, print, printJson, warn } from "./output.ts";

export const build = command({
  usage: "",
  summary: "Compile the services into .edgemock/ for Wrangler, which runs this itself",
  arguments: [0, 0],
  flags: { dir: DIR },
  async run({ dir, json }) {
    const folder = await readFolder(dir);
    const services = compileFolder(folder);
    for (const warning of folder.warnings) warn(warning);
    for (const { name, pack } of services)
      for (const warning of loadService(pack).warnings) warn(`${name}: ${warning}`);
    const shipped = writeShipped(services);
    mkdirSync(".edgemock", { recursive: true });
    writeFileSync(".edgemock/shipped.bin", shipped);
    writeFileSync(".edgemock/shipped.js", 'export { default } from "./shipped.bin";\n');
    cpSync(packageFile("dist/dashboard"), ".edgemock/assets", { recursive: true });
    if (json) printJson({ services: services.map(({ name }) => name), bytes: shipped.length });
    else print(`Compiled ${counted(services.length, "service")} into ${Math.ceil(shipped.length / 1024)} KiB.`);
    return 0;
  },
});
