import { fileURLToPath } from "node:url";
import { cloudflareTest } from "@cloudflare/vitest-plugin";
import { defineConfig } from "vitest/config";

const IN_NODE = "test/{e2e,edge,interop,package,container}/**";
const SLOW = "test/**/*.slow.test.ts";
/** The quick tests that run over both hosts. The others run in memory, and over Durable Objects in the slow suite. */
const OF_STATE = ["test/state/*.test.ts", "test/routes/{journal,clean}.test.ts"];

/** The Worker's bindings for each host of its objects. */
const HOSTS = {
  durable: { wrangler: { configPath: "wrangler.toml" }, bindings: {} },
  memory: { wrangler: { configPath: "test/support/memory.toml" }, bindings: { LOCAL_MEMORY: "true" } },
};

const inWorkerd = (name: string, { wrangler, bindings }: (typeof HOSTS)[keyof typeof HOSTS], files: object) => ({
  plugins: [
    cloudflareTest({
      wrangler,
      miniflare: {
        bindings: { OPEN_ACCESS: "true", ...bindings },
        // Vitest asks for this module in each test file.
        compatibilityFlags: ["enable_nodejs_inspector_module"],
      },
    }),
  ],
  // Vite otherwise warns of source maps that dependencies lack.
  logLevel: "error" as const,
  resolve: { alias: { "edgemock-shipped": fileURLToPath(new URL(".edgemock/shipped.js", import.meta.url)) } },
  test: {
    name,
    ...files,
    // Loading the Worker takes longer than most files' tests, so files share one, and each leaves it clean.
    isolate: false,
    setupFiles: "test/support/clean-worker.ts",
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000 } },
    globalSetup: "test/support/provoked-errors.ts",
  },
});

const inNode = (name: string, include: string, testTimeout: number, more = {}) => ({
  test: {
    name,
    include: [include],
    testTimeout,
    hookTimeout: testTimeout,
    expect: { poll: { timeout: 60_000 } },
    ...more,
  },
});

export default defineConfig({
  test: {
    // Most tests wait for a server, so even two cores run two files well.
    maxWorkers: 2,
    slowTestThreshold: 10_000,
    projects: [
      inWorkerd("quick-memory", HOSTS.memory, { include: ["test/**/*.test.ts"], exclude: [IN_NODE, SLOW] }),
      inWorkerd("quick-durable", HOSTS.durable, { include: OF_STATE, exclude: [SLOW] }),
      // The plugin allows things that production forbids, so these drive the real bundle over real sockets.
      inNode("quick-e2e", "test/e2e/*.test.ts", 120_000, { exclude: [SLOW] }),
      inWorkerd("slow-memory", HOSTS.memory, { include: [SLOW], exclude: [IN_NODE] }),
      inWorkerd("slow-durable", HOSTS.durable, {
        include: ["test/state/*.slow.test.ts", "test/{routes,rules,replies,journal,protocols,wiremock}/*.test.ts"],
        exclude: OF_STATE.slice(1),
      }),
      inNode("slow-e2e", "test/e2e/*.slow.test.ts", 120_000),
      inNode("slow-e2e-memory", "test/e2e/{webhooks,upstream,classic,client,server}.test.ts", 120_000, {
        env: { TEST_HOST: "memory" },
      }),
      inNode("edge", "test/edge/*.test.ts", 120_000),
      inNode("interop", "test/interop/**/*.test.ts", 300_000),
      inNode("package", "test/package/*.test.ts", 900_000, { globalSetup: "test/package/pack.ts" }),
      inNode("container", "test/container/*.test.ts", 300_000),
      inNode("latency", "bench/latency.test.ts", 300_000),
    ],
  },
});
