// Builds the Dockerfile and runs what it says, where no image registry or container engine is at hand. It needs root,
// buildah and mmdebstrap. A chroot shares this machine's network and process ids.
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
} from "node:fs";
import { get } from "node:http";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { httpClient } from "../support/http.ts";
import { background, execute, folderWith, inRepository, mustExecute } from "../support/server.ts";

const scratch = folderWith();
const STORAGE = ["--storage-driver", "vfs", "--root", join(scratch, "images"), "--runroot", join(scratch, "run")];
const buildah = async (...args) => (await mustExecute("buildah", [...STORAGE, ...args])).trim();

/** Debian with this Node and npm, in the place of node:24-slim. DEBIAN_TAR names one that mmdebstrap made earlier. */
async function makeBase() {
  const tar = process.env.DEBIAN_TAR ?? join(scratch, "debian.tar");
  if (!existsSync(tar))
    await mustExecute("mmdebstrap", [
      "--variant=essential",
      "--include=apt,ca-certificates,libstdc++6",
      "bookworm",
      tar,
    ]);
  const container = await buildah("from", "scratch");
  await buildah("add", container, tar, "/");
  const local = join(await buildah("mount", container), "usr/local");
  const npm = dirname(dirname(realpathSync((await mustExecute("sh", ["-c", "command -v npm"])).trim())));
  mkdirSync(join(local, "bin"), { recursive: true });
  cpSync(process.execPath, join(local, "bin/node"));
  cpSync(npm, join(local, "lib/npm"), { recursive: true });
  symlinkSync("../lib/npm/bin/npm-cli.js", join(local, "bin/npm"));
  await buildah("config", "--env", "PATH=/usr/local/bin:/usr/bin:/bin", container);
  if (process.env.NODE_EXTRA_CA_CERTS) {
    cpSync(process.env.NODE_EXTRA_CA_CERTS, join(local, "extra.pem"), { dereference: true });
    await buildah("config", "--env", "NODE_EXTRA_CA_CERTS=/usr/local/extra.pem", container);
  }
  await buildah("commit", "--rm", container, "base");
}

await makeBase();
async function build(name, ...flags) {
  const common = ["--layers", "--isolation=chroot", "--format=docker", "--build-arg=BASE=localhost/base"];
  await buildah("bud", ...common, ...flags, `-t=${name}`, ".");
  const { config } = JSON.parse(await buildah("inspect", "--type=image", name)).Docker;
  return { config, container: await buildah("from", name) };
}

const image = await build("edgemock");
const { config, container } = image;
// Unlike an engine, "buildah run" prefers an image's own empty volume to the one it is given.
await buildah("config", "--volume=/responses-", container);
const inContainer = (flags, command, { container } = image) => [
  ...STORAGE,
  "run",
  "--isolation=chroot",
  ...flags,
  container,
  "--",
  ...command,
];

async function start(flags, args = [], from = image) {
  const volume = `--volume=${inRepository("responses")}:/responses:ro`;
  const program = background("buildah", inContainer([volume, ...flags], [...from.config.Entrypoint, ...args], from));
  const [greeting, url] = await program.waitFor(/^.*ready at (\S+)\n/s);
  // Each process from buildah down to the server has one child.
  let { pid } = program;
  while (!readFileSync(`/proc/${pid}/cmdline`, "utf8").startsWith("node\0"))
    pid = Number(await mustExecute("pgrep", ["-P", String(pid)]));
  return {
    ...httpClient(url),
    greeting,
    process: (file) => readFileSync(`/proc/${pid}/${file}`, "utf8"),
    async stop() {
      process.kill(pid, "SIGTERM");
      expect((await program.closed)[0]).toBe(0);
    },
  };
}

/** As another container would send it. */
const statusByName = (server, path, headers = {}) =>
  new Promise((resolve, reject) => {
    get(server.base + path, { headers: { host: "edgemock:8787", ...headers } }, (reply) =>
      resolve(reply.resume().statusCode),
    ).on("error", reject);
  });

test("it serves a read-only volume from memory, not as root, and is healthy until it stops", async () => {
  const health = async () => (await execute("buildah", inContainer([], config.Healthcheck.Test.slice(1)))).code;
  expect(config.Volumes).toEqual({ "/responses": {} });
  const server = await start([]);
  expect((await server.run().soap()).text).toContain("GetQuoteResponse");
  expect(server.process("status")).toMatch(/^Uid:\t1000\t/m);
  expect(server.process("cmdline")).toContain("--memory");
  expect(await statusByName(server, "/services/SOAP/quotes/wsdl")).toBe(200);
  expect(await statusByName(server, "/api/runs")).toBe(403);
  expect(await health()).toBe(0);
  await server.stop();
  expect(await health()).toBe(1);
});

test("with a token it is controlled by its host name, and a volume keeps its state", async () => {
  const state = folderWith();
  await mustExecute("chown", ["1000", state]);
  const headers = { authorization: "Bearer secret" };
  const startKept = () => start([`--volume=${state}:/state`, "--env=EDGEMOCK_TOKEN=secret"], ["--port", "0"]);
  const first = await startKept();
  await fetch(`${first.base}/api/runs`, { method: "POST", headers, body: '{"id": "kept"}' });
  expect(await statusByName(first, "/api/runs")).toBe(401);
  await first.stop();
  expect(readdirSync(state)).toContain("do");
  const second = await startKept();
  expect(await statusByName(second, "/api/runs/kept", headers)).toBe(200);
  await second.stop();
});

test("it runs any other command, with the volume as its folder of services", async () => {
  const folder = folderWith();
  await mustExecute("chown", ["1000", folder]);
  const volumes = [`--volume=${folder}:/responses`, `--volume=${inRepository("docs/tutorial")}:/work:ro`];
  const run = (...args) => execute("buildah", inContainer(volumes, [...config.Entrypoint, ...args]));
  expect(await run("add", "shipping", "/work/shipping.wsdl")).toMatchObject({ code: 0 });
  expect(await run("check")).toMatchObject({ code: 0, stdout: expect.stringMatching(/ok +shipping/) });
  expect(await run("chek")).toMatchObject({ code: 2, stderr: expect.stringContaining('"check"?') });
});

test("the target wiremock serves /home/wiremock on port 8080, with flags from both places", async () => {
  const wiremock = await build("edgemock-wiremock", "--target=wiremock");
  const health = async () =>
    (await execute("buildah", inContainer([], wiremock.config.Healthcheck.Test.slice(1), wiremock))).code;
  const root = folderWith({
    "mappings/a.json": { request: { url: "/api/health" }, response: { bodyFileName: "a.txt" } },
    "__files/a.txt": "{{request.method}}",
  });
  chmodSync(root, 0o755);
  const options = "--env=WIREMOCK_OPTIONS=--global-response-templating --allow-proxy-targets *";
  const server = await start([`--volume=${root}:/home/wiremock:ro`, options], ["--disable-banner"], wiremock);
  expect(server.base).toBe("http://127.0.0.1:8080");
  expect(server.greeting).toContain("Anyone who can reach 0.0.0.0 can use /__admin");
  expect(server.process("cmdline")).toContain("--allow-proxy-targets\0*\0--disable-banner");
  expect(server.process("status")).toMatch(/^Uid:\t1000\t/m);
  expect((await server.must("GET", "/api/health")).text).toBe("GET");
  expect(await statusByName(server, "/__admin/mappings")).toBe(200);
  expect(await health()).toBe(0);
  await server.stop();
  expect(await health()).not.toBe(0);

  const empty = await start([], [], wiremock);
  expect((await empty.must("GET", "/__admin/mappings")).json.mappings).toEqual([]);
  await empty.stop();
});
