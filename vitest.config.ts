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
    slowTestThreshold: 10_000,
    projects: [
      {
        plugins: [
          cloudflareTest({
            wrangler: { configPath: "wrangler.toml" },
            miniflare: {
              bindings: { OPEN_ACCESS: "true" },
              // Vitest asks for this module in each test file.
              compatibilityFlags: ["enable_nodejs_inspector_module"],
            },
          }),
        ],
        // Vite otherwise warns of source maps that dependencies lack.
        logLevel: "error",
        resolve: { alias: { "edgemock-shipped": fileURLToPath(new URL(".edgemock/shipped.js", import.meta.url)) } },
        test: {
          name: "workerd",
          include: ["test/**/*.test.ts"],
          exclude: ["test/{e2e,edge,interop,package,container}/**"],
          testTimeout: 60_000,
          globalSetup: "test/support/provoked-errors.ts",
        },
      },
      // The plugin allows things that production forbids, so these drive the real bundle over real sockets.
      inNode("node", "e2e", 120_000),
      inNode("edge", "edge", 120_000),
      inNode("interop", "interop", 300_000),
      inNode("package", "package", 900_000, "test/package/pack.ts"),
      inNode("container", "container", 300_000),
      { test: { name: "latency", include: ["bench/latency.test.ts"], testTimeout: 300_000 } },
    ],
  },
});
