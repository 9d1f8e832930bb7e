// Reads and watches WireMock's root folder. That may be a whole project or a home folder, so only its `mappings/` and
// `__files/` are used.
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { toUtf8 } from "../../core/bytes.ts";
import { type Folder, walk } from "../../local/folder.ts";
import type { Preset } from "../../protocols/service.ts";
import { isInStubFolders, type StubSettings } from "../../wiremock/layout.ts";
import { WIREMOCK } from "../../wiremock/stub.ts";
import { watchFolders } from "../watch.ts";

/** The priority that WireMock gives its stub for --proxy-all. Stubs with the default priority, 5, are tried first. */
const PROXY_PRIORITY = 10;

const isStubFolder = (name: string) => isInStubFolders(`${name}/`);

const stubFolders = (root: string) =>
  (existsSync(root) ? readdirSync(root) : []).filter(
    (name) => isStubFolder(name) && statSync(join(root, name), { throwIfNoEntry: false })?.isDirectory(),
  );

export function readRoot(root: string, settings: StubSettings, proxyBaseUrl: string | undefined): Folder {
  const files = new Map(stubFolders(root).flatMap((name) => [...walk(root, name)]));
  if (proxyBaseUrl !== undefined) {
    const stub = { name: "--proxy-all", priority: PROXY_PRIORITY, request: {}, response: { proxyBaseUrl } };
    files.set("mappings/--proxy-all.json", toUtf8(JSON.stringify(stub)));
  }
  const preset: Preset = { kind: WIREMOCK, settings, paths: [""], precedesOwnRoutes: true };
  return {
    root,
    sources: [{ name: WIREMOCK, folder: "", files, preset }],
    warnings: existsSync(root) ? [] : [`The folder "${root}" does not exist, so there are no stubs from files.`],
  };
}

/** Calls `reload` when a file in `mappings/` or `__files/` changes, even if that folder is created later. */
export function watchRoot({ root }: Folder, reload: () => void): () => void {
  if (!existsSync(root)) return () => {};
  const watchInside = () =>
    watchFolders(
      stubFolders(root).map((name) => join(root, name)),
      true,
      reload,
    );
  let stopInside = watchInside();
  const stopTop = watchFolders([root], false, rewatch, isStubFolder);
  function rewatch() {
    stopInside();
    stopInside = watchInside();
    reload();
  }
  return () => {
    stopTop();
    stopInside();
  };
}
