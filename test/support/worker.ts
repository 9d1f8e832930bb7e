import { createExecutionContext, waitOnExecutionContext } from "cloudflare:test";
import { env, exports } from "cloudflare:workers";
import worker from "../../src/index.ts";
import { httpClient } from "./http.ts";

export const mock = httpClient("http://mock.test", (request) => exports.default.fetch(request));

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
