import type { Node } from "./references.ts";

/** The most combinations of one server's variables to list. A variable that would exceed it accepts any value. */
const MOST_URLS = 200;
const ORIGIN = /^([^/]*:)?\/\/[^/]*/;

/**
 * Expands a server's URL with every listed value of its variables. If a variable in the path accepts any value, the
 * result has both its default and the placeholder `{name}`.
 */
function urlsOf(server: Node): string[] {
  let urls = [""];
  for (const [index, piece] of (server.text("url") ?? "").split(/\{([^}]*)\}/).entries()) {
    if (index % 2 === 0) {
      urls = urls.map((url) => url + piece);
      continue;
    }
    const variable = server.at("variables").at(piece);
    const listed = variable.at("enum").items.map(({ value }) => String(value));
    const isOpen = listed.length === 0 || urls.length * listed.length > MOST_URLS;
    const values = [variable.text("default") ?? "", ...(isOpen ? [] : listed)];
    const isInPath = (url: string) => url.replace(ORIGIN, "").includes("/");
    const longer = urls.flatMap((url) =>
      [...values, ...(isOpen && isInPath(url) ? [`{${piece}}`] : [])].map((value) => url + value),
    );
    urls = [...new Set(longer.map((url) => url.replace(ORIGIN, "//host")))].slice(0, MOST_URLS);
  }
  return urls;
}

/** The base paths that a document, a path item or an operation declares. Each server's default path comes first. */
export function basePathsOf(holder: Node): string[] {
  const urls = [holder.text("basePath") ?? "", ...holder.at("servers").items.flatMap(urlsOf)];
  // A URL with no scheme may start with a host, or be a relative path.
  const paths = urls.flatMap((url) => [url.replace(ORIGIN, ""), /^[\w-]*\.[\w.:-]*(\/.*)/.exec(url)?.[1] ?? ""]);
  return [...new Set(paths.map((path) => path.replace(/\/+$/, "")))].filter(Boolean);
}
