// Makes a fresh clone runnable: it installs the dependencies and builds, each only if needed. Any arguments name more
// folders in which to install dependencies. The script runs before the install, so it may use only what Node 20 has.
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) => readdirSync(join(root, folder), { recursive: true }).map((path) => join(folder, path));

function run(command) {
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

for (const folder of [".", ...process.argv.slice(2)]) {
  if (changedAt(`${folder}/node_modules/.package-lock.json`) < changedAt(`${folder}/package-lock.json`) - 10_000) {
    run(`npm ci --prefix ${folder} --include=dev --no-audit --no-fund --loglevel=error`);
  }
}
const builtAt = Math.min(
  changedAt("dist/THIRD-PARTY-NOTICES.txt"),
  changedAt(".edgemock/libxml2/node.mjs") && Infinity,
);
if (
  ["package.json", "service.schema.json", ...filesIn("src"), ...filesIn("scripts")].some(
    (path) => changedAt(path) > builtAt,
  )
) {
  run("npm run --silent build");
}
