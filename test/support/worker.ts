import { createExecutionContext, evictAllDurableObjects, waitOnExecutionContext } from "cloudflare:test";
import { env, exports } from "cloudflare:workers";
import worker from "../../src/index.ts";
import { withMemoryObjects } from "../../src/state/hosts/memory.ts";
import { httpClient } from "./http.ts";

/** The state tests run twice: over Durable Objects, and over objects in memory. */
export const isDurable = !env.LOCAL_MEMORY;

/**
 * The plugin turns off `handle_cross_request_promise_resolution`, which objects in memory need. So here all their
 * requests run as part of the test's own. `e2e/hosts.test.ts` has them in separate requests.
 */
export const fetchWorker = (url, init?) =>
  isDurable
    ? exports.default.fetch(new Request(url, init))
    : worker.fetch(new Request(url, init), env, createExecutionContext());

export const mock = httpClient("http://mock.test", fetchWorker);

/** The Worker with other settings or bindings. Its objects are the real ones. */
export const mockWith = (settings, headers = {}) =>
  httpClient(
    "http://mock.test",
    async (request) => {
      const context = createExecutionContext();
      const response = await worker.fetch(request, { ...env, ...settings }, context);
      await waitOnExecutionContext(context);
      return response;
    },
    headers,
  );

export const operationObject = (run, service = "quotes", operation = "GetQuote") =>
  env.OPERATIONS.getByName(JSON.stringify([run, service, operation]));

/** The bindings through which a test can ask an object itself. */
export const objectsEnv = isDurable ? env : withMemoryObjects(env);

/** Has Durable Objects forget all that they have not stored. Objects in memory never do. */
export const evict = () => isDurable && evictAllDurableObjects();
