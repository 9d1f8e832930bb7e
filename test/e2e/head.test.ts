import { expect, test } from "vitest";
import { serve } from "../support/server.ts";

const server = await serve(["--quiet"]);
const headers = { "Content-Length": "48213" };

test.each([
  ["a stub", { native: { response: { headers } } }, "48213"],
  ["a stub with a body", { native: { response: { headers, body: "abc" } } }, "48213"],
  [
    "a stub that dribbles",
    { native: { response: { headers, body: "abc", chunkedDribbleDelay: { numberOfChunks: 2, totalDuration: 2 } } } },
    "48213",
  ],
  ["a rule", { headers, body: "abc" }, "48213"],
  ["a rule that states no length", { body: "abc" }, "3"],
  ["a rule that states no number", { headers: { "Content-Length": "many" }, body: "abc" }, "3"],
])("the reply of %s to HEAD has the right length, and its reply to GET is whole", async (_name, reply, length) => {
  const run = server.run();
  await server.must("POST", `${run.api}/rules`, { service: "wiremock", reply });
  const ask = (method) =>
    run.rest(method, "wiremock/endpoint/report.pdf", undefined, { "Accept-Encoding": "identity" });
  expect((await ask("HEAD")).headers.get("content-length")).toBe(length);
  expect((await ask("GET")).text).toBe((reply.native?.response ?? reply).body ?? "");
});
