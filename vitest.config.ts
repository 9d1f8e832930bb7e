import { cloudflareTest } from "@cloudflare/vitest-plugin";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    testTimeout: 60_000,
    projects: [
      {
        extends: true,
        plugins: [cloudflareTest({ miniflare: { compatibilityDate: "2026-04-01" } })],
        test: { name: "workerd", include: ["test/**/*.test.ts"], exclude: ["test/{e2e,interop,contracts}/**"] },
      },
      { extends: true, test: { name: "node", include: ["test/{e2e,contracts}/**/*.test.ts"] } },
    ],
  },
});
