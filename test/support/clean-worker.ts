// Test files share a Worker, so each removes what the next could notice.
import { afterAll, beforeAll, vi } from "vitest";
import { currentCatalog } from "../../src/state/catalog/catalog-copy.ts";
import { mock, objectsEnv } from "./worker.ts";

// Objects in memory keep the bindings of the first request, which must not be one that a test has changed.
beforeAll(() => mock.must("GET", "/api/health").then(() => {}));

afterAll(async () => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
  for (const id of ["default", "all"]) await mock.must("DELETE", `/api/runs/${id}`);
  for (const { name, uploaded } of (await currentCatalog(objectsEnv)).entries)
    if (uploaded) await mock.must("DELETE", `/api/services/${encodeURIComponent(name)}`);
});
