import { readFileSync } from "node:fs";
import { delimiter } from "node:path";
import { background, folderWith, inRepository, mustExecute, served } from "../support/server.ts";

/** The machine's own Node, not the one that this project installs for itself. */
export const OWN_NODE = {
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
  NODE: undefined,
  npm_node_execpath: undefined,
};
// npm passes its settings to scripts, and this project's would reach the ones made here.
for (const name of Object.keys(process.env))
  if (/^npm_(package|lifecycle|command|config_(allow_scripts|local_prefix|prefix|omit_lockfile))/.test(name))
    delete process.env[name];

const { devDependencies } = JSON.parse(readFileSync(inRepository("package.json"), "utf8"));
export const pinned = (...names) => names.map((name) => `${name}@${devDependencies[name]}`);
export const install = (cwd, specs, env = {}) =>
  mustExecute("npm", ["install", "--no-audit", "--no-fund", ...specs], { cwd, env });

/** `wrangler dev` on a free port, with state of its own. */
export function develop(cwd, ...flags) {
  const own = ["--port", "0", "--ip", "127.0.0.1", "--inspector-port", "0", "--persist-to", folderWith()];
  const env = { CLOUDFLARE_CF_FETCH_ENABLED: "false" };
  return served(
    background("npx", ["--no", "--", "wrangler", "dev", ...own, ...flags], { cwd, env }),
    /Ready on (http:[\w/.:]+)/,
  );
}
