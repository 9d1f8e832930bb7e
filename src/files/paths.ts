import { decodeSegment } from "../core/text.ts";

/** A service's files by path. Paths use "/" and are relative to the service's folder. */
export type Files = ReadonlyMap<string, Uint8Array>;

const STRAY =
  /(^|\/)(\.(?!well-known\/)[^/]*|__MACOSX|node_modules|thumbs\.db|desktop\.ini|~\$[^/]*|[^/]*(~|\.bak|\.swp))(\/|$)/i;

/** Files that operating systems, editors and archivers leave behind. */
export const isStray = (path: string): boolean => STRAY.test(path);

export const isUrl = (location: string): boolean => /^[a-z][a-z0-9+.-]+:/i.test(location);
export const baseName = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
export const folderOf = (path: string): string => path.slice(0, path.lastIndexOf("/") + 1);
export const extensionOf = (path: string): string => /\.([^./]+)$/.exec(path)?.[1]?.toLowerCase() ?? "";

/** Converts a path to forward slashes and Unicode NFC, and resolves "." and "..". A leading ".." stays. */
export function normalisePath(path: string): string {
  const segments: string[] = [];
  for (const segment of path.normalize("NFC").split(/[\\/]/)) {
    if (segment === ".." && segments.length > 0 && segments.at(-1) !== "..") segments.pop();
    else if (segment && segment !== ".") segments.push(segment);
  }
  return segments.join("/");
}

/** The key under which `files` has a path. Like Windows and macOS, it tolerates other letter case and slashes. */
export function findFile(files: Files | ReadonlySet<string>, path: string): string | undefined {
  const wanted = normalisePath(path);
  if (files.has(wanted)) return wanted;
  return [...files.keys()].find((key) => key.toLowerCase() === wanted.toLowerCase());
}

/**
 * Finds the file that an import in the document `from` refers to. It looks `location` up in the `imports` setting
 * first, and otherwise treats it as a path relative to `from`.
 */
export function resolveLocation(files: Files, imports: Record<string, string>, from: string, location: string) {
  const fromUrl = Object.keys(imports).find((url) => isUrl(url) && findFile(files, imports[url] ?? "") === from);
  const absolute = URL.canParse(location, fromUrl) ? new URL(location, fromUrl).href : location;
  const mapped = [location, absolute].find((key) => Object.hasOwn(imports, key));
  if (mapped !== undefined) return findFile(files, imports[mapped] ?? "");
  if (isUrl(location)) return undefined;
  return findFile(files, folderOf(from) + location) ?? findFile(files, folderOf(from) + decodeSegment(location));
}
