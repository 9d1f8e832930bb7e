import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/**
 * Makes a temporary folder for the few files of a server that keeps no state. The folder is deleted by `remove`, or
 * else when the process exits.
 */
export function makeScratch(): { folder: string; remove(): void } {
  const folder = mkdtempSync(join(tmpdir(), `edgemock-${process.pid}-`));
  const remove = () => {
    process.off("exit", remove);
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  };
  process.on("exit", remove);
  return { folder, remove };
}
