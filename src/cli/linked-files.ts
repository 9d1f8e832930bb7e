import { readFileSync, realpathSync, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { type LinkedFile, linkedPaths } from "../soapui/project.ts";

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Reads the files that a link in a SoapUI project may refer to. `folder` is the folder of the project's file. */
export function linkedFiles(link: string, folder: string): LinkedFile[] {
  return linkedPaths(link)
    .map((path) => join(folder, path))
    .filter(isFile)
    .map((path) => ({
      path: relative(folder, path),
      bytes: readFileSync(path),
      isInside: realpathSync(path).startsWith(join(realpathSync(folder), sep)),
    }));
}
