import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { folderWith, inRepository, mustExecute } from "../../support/server.ts";

/** The release whose Workers and objects this one must work beside during a deploy. */
const RELEASED = "c84aa41";

/** Builds the released commit from the repository's history, once. */
async function releasedPackage() {
  const folder = inRepository(`.edgemock/release-${RELEASED}`);
  if (existsSync(folder)) return folder;
  const draft = `${folder}-${process.pid}`;
  mkdirSync(draft, { recursive: true });
  await mustExecute("git", ["archive", "--output", join(draft, "source.tar"), RELEASED]);
  await mustExecute("tar", ["-xf", "source.tar"], { cwd: draft });
  symlinkSync(inRepository("node_modules"), join(draft, "node_modules"));
  await mustExecute(process.execPath, ["scripts/build.mjs"], { cwd: draft });
  if (existsSync(folder)) rmSync(draft, { recursive: true });
  else renameSync(draft, folder);
  return folder;
}

/** What one `wrangler deploy` ships: a release's Worker, and the services that it compiled from a folder. */
export async function bundle({ isReleased = false, services = inRepository("responses") } = {}) {
  const root = isReleased ? await releasedPackage() : inRepository();
  const cwd = folderWith();
  await mustExecute(process.execPath, [join(root, "dist/cli/index.js"), "build", "--dir", services], { cwd });
  return { worker: join(root, "dist/worker"), shipped: readFileSync(join(cwd, ".edgemock/shipped.bin")) };
}
