import { expect, test } from "vitest";
import { sequence, wsdl } from "../support/contracts.ts";
import { envelope } from "../support/http.ts";
import { mock } from "../support/worker.ts";

test("a service at / gets what edgemock's own routes leave", async () => {
  const name = await mock.upload({ "v1/user/_get.json": { id: 1 }, "service.yaml": "paths: [/]" });
  const run = mock.run();
  expect((await mock.send("GET", "/v1/user")).json).toEqual({ id: 1 });
  expect((await mock.send("GET", `/runs/${run.id}/v1/user`)).json).toEqual({ id: 1 });
  expect(await run.calls()).toHaveLength(1);
  expect((await mock.send("GET", "/api/health")).json.status).toBe("ok");
  expect((await mock.send("GET", `${run.api}/rulez`)).json.detail).toMatch(/Did you mean.*rules/);
  expect((await mock.tryUpload({ "a/_get.json": {}, "service.yaml": "paths: [/]" })).status).toBe(409);
  await mock.must("DELETE", `/api/services/${name}`);
});

test("a SOAP service at / has its WSDL at /?wsdl", async () => {
  const name = await mock.upload({ "a.wsdl": wsdl(sequence("Item", "")), "service.yaml": "paths: [/]" });
  expect((await mock.send("GET", "/?wsdl")).text).toContain(`location="${mock.base}/"`);
  expect((await mock.send("POST", "/", envelope('<Item xmlns="urn:t"/>'))).status).toBe(200);
  await mock.must("DELETE", `/api/services/${name}`);
});
