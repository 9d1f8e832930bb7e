import { childElements } from "../../xml/tree.ts";
import type { LoadedFile } from "./load.ts";

/** Every prefix that the files declare. The root comes first, and the fewer imports away a file is, the more it counts. */
export function declaredPrefixes(files: LoadedFile[]): Record<string, string> {
  const byPath = new Map(files.map((file) => [file.path, file]));
  const ordered = new Set(files.slice(0, 1));
  for (const { links } of ordered)
    for (const linked of links.flatMap(({ path }) => byPath.get(path ?? "") ?? [])) ordered.add(linked);

  const prefixes = new Map<string, string>();
  for (const { root } of new Set([...ordered, ...files])) {
    for (let level = [root]; level.length > 0; level = level.flatMap((node) => childElements(node))) {
      for (const scope of new Set(level.map((node) => node.scope)))
        for (const [prefix, namespace] of Object.entries(scope))
          if (prefix && !prefixes.has(prefix)) prefixes.set(prefix, namespace);
    }
  }
  return Object.fromEntries(prefixes);
}
