import { expect, test } from "vitest";
import { answering, openApi } from "../support/contracts.ts";
import { mock } from "../support/worker.ts";

const parameters = [{ name: "sid", in: "cookie", required: true, schema: { enum: ["x"] } }];
const described = await mock.upload({
  "a.json": openApi(
    { "/me": { get: { parameters, security: [{ session: [] }], ...answering({}) } } },
    { components: { securitySchemes: { session: { type: "apiKey", in: "cookie", name: "sid" } } } },
  ),
  "service.yaml": "security: require",
});
const stubs = await mock.upload({
  "mappings/a.json": {
    request: { url: "/me", cookies: { sid: { equalTo: "x" } } },
    response: { body: "{{request.cookies.sid}}", transformers: ["response-template"] },
  },
});

test.each([
  ["sid=x", true],
  ["a=1, sid=x", true],
  ['a=1;sid="x"; b=2', true],
  ["a=1,sid=x", false],
  ["asid=x; sid", false],
])("every reader agrees on the cookies %s", async (Cookie, isSent) => {
  const run = mock.run();
  const secured = await run.rest("GET", `${described}/endpoint/me`, undefined, { Cookie });
  const stubbed = await run.rest("GET", `${stubs}/endpoint/me`, undefined, { Cookie });
  const { requests } = (await run.rest("GET", `${stubs}/endpoint/__admin/requests`)).json;
  const readings = [secured.status === 200, (await run.calls())[0].valid, stubbed.text === "x"];
  expect([...readings, requests[0].request.cookies.sid === "x"]).toEqual(Array(4).fill(isSent));
});

test("WireMock's journal spells headers as the classic listings do", async () => {
  const run = mock.run();
  await run.rest("GET", `${stubs}/endpoint/me`, undefined, { soapaction: "a", "x-request-id": "1" });
  const { requests } = (await run.rest("GET", `${stubs}/endpoint/__admin/requests`)).json;
  expect(requests[0].request.headers).toMatchObject({ SOAPAction: "a", "X-Request-ID": "1" });
});
