import { statSync, watch } from "node:fs";
import { join } from "node:path";
import type { Folder } from "../local/folder.ts";

/** How long the files must stay unchanged before a reload, since an editor saves a file in several steps. */
const SETTLE_MS = 100;

/** Calls `reload` after files in these folders change. Returns a function that stops watching. */
export function watchFolders(
  folders: Iterable<string>,
  recursive: boolean,
  reload: () => void,
  matters = (file: string) => !file.includes(".edgemock"),
): () => void {
  let timer: NodeJS.Timeout | undefined;
  const onChange = (_event: string, file: string | null) => {
    if (file && !matters(file)) return;
    clearTimeout(timer);
    timer = setTimeout(reload, SETTLE_MS);
  };
  const watchers = [...folders].map((folder) => watch(folder, { recursive }, onChange).on("error", () => {}));
  return () => {
    clearTimeout(timer);
    for (const watcher of watchers) watcher.close();
  };
}

/** Watches a folder of services, or a single contract and the files that it imports. */
export function watchFiles(path: string, { root, sources }: Folder, reload: () => void): () => void {
  if (statSync(path).isDirectory()) return watchFolders([path], true, reload);
  // Only the folders that hold the contract's files are watched, without their subfolders. The contract may be in the
  // user's home folder, which is too large to watch recursively.
  const folders = sources.flatMap(({ files }) => [...files.keys()].map((file) => join(root, file, "..")));
  return watchFolders(new Set(folders), false, reload);
}
