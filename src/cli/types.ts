import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { loadService } from "../compiler/compile-service.ts";
import { compileFolder, readFolder } from "../local/folder.ts";
import { command, DIR } from "./command.ts";
import { counted, print, printJson } from "./output.ts";
import { writeDeclarations } from "./typescript.ts";

export const types = command({
  usage: "",
  summary: "Write TypeScript types for the services' operations and data",
  arguments: [0, 0],
  flags: { dir: DIR, out: { type: "string", value: "FILE", default: "edgemock.d.ts", help: "The file to write" } },
  async run({ dir, out, json }) {
    const services = compileFolder(await readFolder(dir)).map(({ name, pack }) => {
      const { operations, description } = loadService(pack);
      const aliases = operations.flatMap(({ id, aliases = [] }) =>
        aliases.map((alias): [string, string] => [alias, id]),
      );
      return { name, aliases, schemas: description.dataSchemas() };
    });
    mkdirSync(dirname(out), { recursive: true });
    writeFileSync(out, writeDeclarations(services));
    if (json) printJson({ file: out, services: services.map(({ name }) => name) });
    else
      print(`Wrote the types of ${counted(services.length, "service")} to ${out}. Have your tsconfig.json include it.`);
    return 0;
  },
});
