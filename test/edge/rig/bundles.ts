import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { folderWith, inRepository, mustExecute } from "../../support/server.ts";

/** The commits that count as released, oldest first. */
export const RELEASES = ["c84aa41", "b5c7c15"];

/** Builds a released commit from the repository's history, once, with the dependencies that it had. */
async function releasedPackage(release) {
  const folder = inRepository(`.edgemock/release-${release}`);
  if (existsSync(folder)) return folder;
  const draft = `${folder}-${process.pid}`;
  mkdirSync(draft, { recursive: true });
  await mustExecute("git", ["archive", "--output", join(draft, "source.tar"), release]);
  await mustExecute("tar", ["-xf", "source.tar"], { cwd: draft });
  await mustExecute("npm", ["ci", "--prefix", draft, "--ignore-scripts", "--no-audit", "--no-fund"], { cwd: draft });
  await mustExecute(process.execPath, ["scripts/build.mjs"], { cwd: draft });
  rmSync(join(draft, "node_modules"), { recursive: true });
  if (existsSync(folder)) rmSync(draft, { recursive: true });
  else renameSync(draft, folder);
  return folder;
}

/** What one `wrangler deploy` ships: a release's Worker, and the services that it compiled from a folder. */
export async function bundle({ release = "", services = inRepository("responses") } = {}) {
  const root = release ? await releasedPackage(release) : inRepository();
  const cwd = folderWith();
  await mustExecute(process.execPath, [join(root, "dist/cli/index.js"), "build", "--dir", services], { cwd });
  return { worker: join(root, "dist/worker"), shipped: readFileSync(join(cwd, ".edgemock/shipped.bin")) };
}
