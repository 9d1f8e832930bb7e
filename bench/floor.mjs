// A Worker that does nothing, on the same kind of socket: no Worker on this machine can be faster.
import module from "node:module";

module.enableCompileCache();
const { convertV4MiniflareOptions, Miniflare } = module.createRequire(import.meta.url)("miniflare");

const script = `export default { async fetch(request) { await request.arrayBuffer(); return new Response("MATCHED ACCEPTED MUG-01"); } }`;
const socket = { host: "127.0.0.1", port: Number(process.argv[2]) };
await new Miniflare(
  convertV4MiniflareOptions({
    modules: true,
    script,
    compatibilityDate: "2026-04-01",
    cf: false,
    port: 0,
    unsafeDirectSockets: [socket],
  }),
).ready;
