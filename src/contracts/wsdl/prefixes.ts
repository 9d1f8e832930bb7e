import { childElements } from "../../xml/tree.ts";
import type { LoadedFile } from "./load.ts";

/**
 * Every prefix that the files declare. `files` starts with the root WSDL. If two files bind a prefix differently, the
 * file that is fewer imports away from the root wins.
 */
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
