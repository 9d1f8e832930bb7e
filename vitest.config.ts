import { fileURLToPath } from "node:url";
import { cloudflareTest } from "@cloudflare/vitest-plugin";
import { defineConfig } from "vitest/config";

const inNode = (name: string, folder: string, testTimeout: number, globalSetup?: string) => ({
  test: { name, include: [`test/${folder}/**/*.test.ts`], testTimeout, hookTimeout: testTimeout, globalSetup },
});

export default defineConfig({
  test: {
    // Most tests wait for a server, so even two cores run two files well.
    maxWorkers: 2,
    projects: [
      {
        plugins: [
          cloudflareTest({
            wrangler: { configPath: "wrangler.toml" },
            miniflare: { bindings: { OPEN_ACCESS: "true" } },
          }),
        ],
        resolve: { alias: { "edgemock-shipped": fileURLToPath(new URL(".edgemock/shipped.js", import.meta.url)) } },
        test: {
          name: "workerd",
          include: ["test/**/*.test.ts"],
          exclude: ["test/{e2e,edge,interop,package,container}/**"],
          testTimeout: 60_000,
        },
      },
      // The plugin allows things that production forbids, so these drive the real bundle over real sockets.
      inNode("node", "e2e", 120_000),
      inNode("edge", "edge", 120_000),
      inNode("interop", "interop", 300_000),
      inNode("package", "package", 900_000, "test/package/pack.ts"),
      inNode("container", "container", 300_000),
    ],
  },
});
