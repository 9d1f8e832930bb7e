import { appendFileSync, cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../core/errors.ts";
import { packageFile } from "../local/package.ts";
import { command } from "./command.ts";
import { print, printJson } from "./output.ts";

const WORKER = "src/worker.js";
const IGNORED = ["node_modules/", ".edgemock/", ".wrangler/", ".dev.vars*"];

type Section = Record<string, string> | undefined;
interface Manifest {
  scripts: Section;
  dependencies: Section;
  devDependencies: Section;
  allowScripts?: object;
}

const readText = (path: string) => (existsSync(path) ? readFileSync(path, "utf8").replace(/^\uFEFF/, "") : "");
const readManifest = (path: string): Manifest | undefined => JSON.parse(readText(path) || "null") ?? undefined;

/**
 * The dependency specifier with which a new project installs edgemock, which is not on a registry. It is the specifier
 * that installed this copy, or else the path of this copy.
 */
function edgemockSpecifier(): string {
  const installer = resolve(packageFile("."), "../..");
  const manifest = readManifest(join(installer, "package.json"));
  const source = manifest?.dependencies?.edgemock ?? manifest?.devDependencies?.edgemock;
  if (source && !source.startsWith("file:")) return source;
  return `file:${source ? resolve(installer, source.slice("file:".length)) : resolve(packageFile("."))}`;
}

/** The project's `package.json` with what edgemock needs added. Existing entries are not changed. */
function manifestFor(existing: Manifest | undefined, name: string): object {
  const { wrangler = "" } = readManifest(packageFile("package.json"))?.devDependencies ?? {};
  const needed = Object.entries({ edgemock: edgemockSpecifier(), wrangler }).filter(
    ([dependency]) => !existing?.dependencies?.[dependency],
  );
  return {
    ...(existing ?? { name, private: true, type: "module" }),
    scripts: { start: "edgemock serve", ...existing?.scripts },
    devDependencies: { ...Object.fromEntries(needed), ...existing?.devDependencies },
    allowScripts: { esbuild: true, workerd: true, ...existing?.allowScripts },
  };
}

export const init = command({
  usage: "[DIR]",
  summary: "Write a project of your own that Wrangler can deploy",
  arguments: [0, 1],
  flags: {},
  async run({ json }, [folder = "."]) {
    const name =
      basename(resolve(folder))
        .toLowerCase()
        .replace(/[^a-z0-9]+/g, "-")
        .slice(0, 40)
        .replace(/^-|-$/g, "") || "edgemock";
    const clash = ["wrangler.toml", "wrangler.json", "wrangler.jsonc", WORKER].find((file) =>
      existsSync(join(folder, file)),
    );
    if (clash) throw new InputError(`${join(folder, clash)} exists. Give a new folder: edgemock init mocks`);
    const files = {
      "wrangler.toml": readText(packageFile("wrangler.toml"))
        .replace(/^name = .*/m, `name = "${name}"`)
        .replace(/^main = .*/m, `main = "${WORKER}"`)
        .replace(/^command = .*/m, 'command = "npx --no edgemock build"'),
      [WORKER]: 'export { CatalogObject, default, OperationObject, RunObject } from "edgemock/worker";\n',
      "package.json": `${JSON.stringify(manifestFor(readManifest(join(folder, "package.json")), name), null, 2)}\n`,
    };
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text);
    }
    const ignored = readText(join(folder, ".gitignore"));
    const missing = IGNORED.filter((line) => !ignored.split(/\r?\n/).includes(line));
    appendFileSync(
      join(folder, ".gitignore"),
      (/[^\n]$/.test(ignored) ? "\n" : "") + missing.map((line) => `${line}\n`).join(""),
    );
    if (!existsSync(join(folder, "responses")))
      cpSync(packageFile("responses/quotes"), join(folder, "responses/quotes"), { recursive: true });

    if (json) printJson({ folder, files: [...Object.keys(files), ".gitignore", "responses"] });
    else {
      const steps = [
        "npm install",
        "npx edgemock serve",
        "npx wrangler deploy --env staging",
        "npx wrangler secret put ADMIN_TOKEN --env staging",
        "npx edgemock doctor --url URL --token TOKEN",
      ];
      print(
        `Wrote a project in ${resolve(folder)}. There, with Node 22 or later for Wrangler:\n` +
          `${steps.map((step) => `  ${step}`).join("\n")}`,
      );
    }
    return 0;
  },
});
