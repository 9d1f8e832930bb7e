// Test files share a Worker, so each removes what the next could notice.
import { reset } from "cloudflare:test";
import { afterAll, beforeAll, vi } from "vitest";
import { currentCatalog, outdateCatalog } from "../../src/state/catalog/catalog-copy.ts";
import { listRuns } from "../../src/state/catalog/run-list.ts";
import { isDurable, mock, objectsEnv } from "./worker.ts";

// Objects in memory keep the bindings of the first request, which must not be one that a test has changed.
beforeAll(() => mock.must("GET", "/api/health").then(() => {}));

afterAll(async () => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
  if (isDurable) return reset().then(outdateCatalog);
  for await (const { id } of listRuns(objectsEnv)) await mock.must("DELETE", `/api/runs/${id}`);
  for (const { name, uploaded } of (await currentCatalog(objectsEnv)).entries)
    if (uploaded) await mock.must("DELETE", `/api/services/${encodeURIComponent(name)}`);
});
