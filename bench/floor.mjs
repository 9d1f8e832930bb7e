// A Worker that parses nothing, on the same kind of socket. Without a state folder it only answers, and no Worker on this
// machine can be faster. With one, each call is also one row in its run's object.
import module from "node:module";

module.enableCompileCache();
const { convertV4MiniflareOptions, Miniflare } = module.createRequire(import.meta.url)("miniflare");

const [port, state] = process.argv.slice(2);

const script = `
import { DurableObject } from "cloudflare:workers";
export class Journal extends DurableObject {
  table = this.ctx.storage.sql.exec("CREATE TABLE IF NOT EXISTS calls (body BLOB)").toArray();
  add(body) { this.ctx.storage.sql.exec("INSERT INTO calls VALUES (?)", body); }
}
export default {
  async fetch(request, env) {
    const body = await request.arrayBuffer();
    await env.JOURNALS?.getByName(request.url).add(body);
    return new Response("MATCHED ACCEPTED MUG-01");
  },
};`;
const storing = {
  durableObjects: { JOURNALS: { className: "Journal", useSQLite: true } },
  resourcePersistencePath: state,
};
await new Miniflare(
  convertV4MiniflareOptions({
    modules: true,
    script,
    compatibilityDate: "2026-04-01",
    cf: false,
    port: 0,
    unsafeDirectSockets: [{ host: "127.0.0.1", port: Number(port) }],
    ...(state && storing),
  }),
).ready;
