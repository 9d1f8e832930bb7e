// The same stubs and the same calls go to WireMock's own jar and to edgemock.
import { request } from "node:http";
import { describe, expect, test } from "vitest";
import { httpClient, sleep, uniqueName } from "../../support/http.ts";
import {
  background,
  edgemock,
  folderWith,
  inRepository,
  mustExecute,
  plainServer,
  serve,
} from "../../support/server.ts";
import { MATCHER_CASES } from "../../wiremock/matcher-cases.ts";
import { HELPER_BODY, HELPER_TEMPLATES } from "./wiremock-helpers.ts";

const JAR = inRepository("test/interop/vendors/node_modules/wiremock/build/wiremock-standalone-3.13.2.jar");
const flags = ["--port", "0", "--bind-address", "127.0.0.1", "--allow-proxy-targets", "127.0.0.1"];
const java = background("java", ["-Duser.timezone=UTC", "-jar", JAR, ...flags, "--root-dir", folderWith()]);
const receiver = await plainServer(({ url }, response) => response.writeHead(201, { "X-From": "upstream" }).end(url));
const server = await serve(["--quiet", "--allow-upstream", receiver.url]);
const [, port] = await java.waitFor(/port:\s+(\d+)\n/);
const jar = `http://127.0.0.1:${port}`;

/** `fetch` would join a repeated header, and tidy the path. */
function send(base, { method = "GET", path = "/", headers = {}, body = "" }) {
  const { hostname, port, pathname } = new URL(base);
  const options = { hostname, port, method, path: pathname.replace(/\/$/, "") + path, headers, agent: false };
  return new Promise((resolve) => {
    const broken = () => resolve({ status: "broken" });
    request(options, (response) =>
      response.toArray().then((chunks) => {
        const { statusCode: status, statusMessage, headers } = response;
        resolve({ status, statusMessage, headers, text: Buffer.concat(chunks).toString() });
      }, broken),
    )
      .on("error", broken)
      .end(body);
  });
}

/** What `use` gives for WireMock and for a new run, each with just these stubs. */
async function inBoth(stubs, use) {
  await httpClient(jar).must("POST", "/__admin/reset");
  const bases = [jar, `${server.base}/runs/${uniqueName()}/services/REST/wiremock/endpoint`];
  const results = [];
  for (const base of bases) {
    for (const stub of stubs) await httpClient(base).must("POST", "/__admin/mappings", stub);
    results.push(await use((call) => send(base, call)));
  }
  return results;
}

async function expectSame(stubs, use) {
  const [theirs, ours] = await inBoth(stubs, use);
  expect(ours).toEqual(theirs);
  return ours;
}

test.each(MATCHER_CASES.map((each) => [JSON.stringify(each.request), each]))("matches %s", async (_name, given) => {
  const calls = [...given.hits, ...given.misses];
  const [theirs, ours] = await inBoth([{ request: given.request, response: { status: 202 } }], async (send) => {
    const hits = [];
    for (const call of calls) if ((await send(call)).status === 202) hits.push(call);
    return hits;
  });
  expect({ theirs, ours }).toEqual({ theirs: given.hits, ours: given.hits });
});

test("edgemock wiremock knows every flag of WireMock's --help, and whether it takes a value", async () => {
  // WireMock's table wraps a long name after a dash, and puts the type of its value on the next line.
  const help = await mustExecute("java", ["-jar", JAR, "--help"]);
  const column = help.replace(/^(.{0,39}).*$/gm, (_line, left) => left.trim()).replace(/(?<=[a-z]-)\n+/g, "");
  const theirs = [...column.matchAll(/^(--[a-z][\w-]+)(\s+[<[]String)?/gm)].map(([, name, value]) => [name, !!value]);
  const { stdout } = await edgemock(["wiremock", "--help"]);
  const ours = new Map([...stdout.matchAll(/^ {2}(--\S+)( [A-Z])?/gm)].map(([, name, value]) => [name, !!value]));
  expect(theirs.length).toBeGreaterThan(60);
  // WireMock's help omits the value that --timeout is given with.
  expect(theirs.filter(([name, value]) => ours.get(name) !== value)).toEqual([["--timeout", false]]);
});

const transformers = ["response-template"];

test.each(HELPER_TEMPLATES)("renders %s", async (body) => {
  const call = { method: "POST", path: "/t/a/b?q=1&q=2&s=x", headers: { "X-A": "v" }, body: HELPER_BODY };
  const [status] = await expectSame([{ request: {}, response: { body, transformers } }], async (send) => {
    const { status, text } = await send(call);
    return [status, text];
  });
  expect(status).toBe(200);
});

describe("a response", () => {
  const texts = async (send, paths) => {
    const answers = [];
    for (const path of paths) answers.push(await send({ path }));
    return answers.map(({ status, text }) => (status === 404 ? status : text));
  };
  const stub = (url, body, more = {}) => ({ request: { url }, response: { body }, ...more });

  test("comes by priority, then from the newest stub", async () => {
    const stubs = [
      stub("/a", "1", { priority: 4 }),
      stub("/a", "2"),
      stub("/b", "3"),
      stub("/b", "4"),
      stub("/b", "5", { priority: 6 }),
    ];
    expect(await expectSame(stubs, (send) => texts(send, ["/a", "/b", "/c"]))).toEqual(["1", "4", 404]);
  });

  test("comes from the same stub after an older one is edited", async () => {
    const older = stub("/a", "1", { id: "11111111-1111-4111-8111-111111111111" });
    const seen = await expectSame([older, stub("/a", "2")], async (send) => {
      const body = JSON.stringify({ ...older, request: { urlPath: "/a" }, response: { body: "3" } });
      await send({ method: "PUT", path: `/__admin/mappings/${older.id}`, body });
      return texts(send, ["/a", "/a?b"]);
    });
    expect(seen).toEqual(["2", "3"]);
  });

  test("follows its scenario", async () => {
    const step = (body, requiredScenarioState, newScenarioState) =>
      stub("/a", body, { scenarioName: "s", requiredScenarioState, newScenarioState });
    const stubs = [
      step("1", "Started", "two"),
      step("2", "two", "end"),
      stub("/b", "", { scenarioName: "s", newScenarioState: "Started" }),
    ];
    const paths = ["/a", "/a", "/a", "/b", "/a"];
    expect(await expectSame(stubs, (send) => texts(send, paths))).toEqual(["1", "2", 404, "", "1"]);
  });

  test.each([
    { status: 418, statusMessage: "Short and stout", headers: { "X-A": ["1", "2"], "Content-Type": "a/b" }, body: "é" },
    { jsonBody: { a: [1, "<é>"], b: null } },
    { base64Body: "YWI=", chunkedDribbleDelay: { numberOfChunks: 2, totalDuration: 20 }, fixedDelayMilliseconds: 1 },
    {
      headers: { "X-A": "{{request.query.q}}" },
      jsonBody: { a: "{{parameters.p}}" },
      transformers,
      transformerParameters: { p: 1 },
    },
    { body: "{{request.url}}", delayDistribution: { type: "uniform", lower: 1, upper: 2 } },
    ...["CONNECTION_RESET_BY_PEER", "EMPTY_RESPONSE", "MALFORMED_RESPONSE_CHUNK", "RANDOM_DATA_THEN_CLOSE"].map(
      (fault) => ({ fault }),
    ),
  ])("is sent as %j", async (response) => {
    const { status } = await expectSame([{ request: {}, response }], async (send) => {
      const { status, statusMessage, headers, text } = await send({
        path: "/?q=1",
        headers: { Connection: "keep-alive" },
      });
      return { status, statusMessage, text, a: headers?.["x-a"], type: headers?.["content-type"] };
    });
    expect(status).toBe(response.fault ? "broken" : (response.status ?? 200));
  });

  test.each([200, 304])("to HEAD has the length that it states, with the status %i", async (status) => {
    const response = { status, headers: { "Content-Length": "48213" } };
    const ask = async (send) => (await send({ method: "HEAD" })).headers["content-length"];
    expect(await expectSame([{ request: {}, response }], ask)).toBe("48213");
  });

  test("is fetched by a proxy", async () => {
    const response = {
      proxyBaseUrl: `${receiver.url}/up`,
      proxyUrlPrefixToRemove: "/api",
      additionalProxyRequestHeaders: { "X-Added": "1" },
      removeProxyRequestHeaders: ["x-removed"],
      headers: { "X-A": "stub" },
    };
    const seen = await expectSame([{ request: {}, response }], async (send) => {
      const call = { method: "PUT", path: "/api/a?b=1", headers: { "X-Removed": "1", "X-Kept": "1" }, body: "c" };
      const { status, headers, text } = await send(call);
      const { method, headers: sent, body } = receiver.requests.pop();
      return [
        status,
        text,
        headers["x-from"],
        headers["x-a"],
        method,
        body,
        sent["x-added"],
        sent["x-removed"],
        sent["x-kept"],
      ];
    });
    expect(seen).toEqual([201, "/up/a?b=1", "upstream", "stub", "PUT", "c", "1", undefined, "1"]);
  });

  test.each(["serveEventListeners", "postServeActions"])("is followed by the webhook in %s", async (key) => {
    const parameters = {
      method: "POST",
      url: `${receiver.url}/hook/{{originalRequest.query.id}}`,
      headers: { "X-A": "{{originalRequest.method}}" },
      body: "{{jsonPath originalRequest.body '$.a'}}",
      delay: { type: "fixed", milliseconds: 10 },
    };
    const seen = await expectSame(
      [{ request: {}, response: {}, [key]: [{ name: "webhook", parameters }] }],
      async (send) => {
        await send({ method: "PUT", path: "/?id=7", body: '{"a":"b"}' });
        while (receiver.requests.length === 0) await sleep(20);
        const { method, url, headers, body } = receiver.requests.pop();
        return [method, url, headers["x-a"], body];
      },
    );
    expect(seen).toEqual(["POST", "/hook/7", "PUT", "b"]);
  });
});

describe("the admin API", () => {
  const idOf = (number) => `00000000-0000-4000-8000-00000000000${number}`;
  const stub = (number, body = String(number)) => ({ id: idOf(number), request: { url: "/a" }, response: { body } });
  const post = (send, path, json) => send({ method: "POST", path: `/__admin${path}`, body: JSON.stringify(json) });
  const get = async (send, path) => JSON.parse((await send({ path: `/__admin${path}` })).text);

  test("overwrites an imported stub in its place", async () => {
    const seen = await expectSame([stub(1), stub(2)], async (send) => {
      await post(send, "/mappings/import", { mappings: [stub(1, "one"), stub(3)] });
      return (await get(send, "/mappings")).mappings.map(({ response }) => response.body);
    });
    expect(seen).toEqual(["3", "2", "one"]);
  });

  test.each([
    ["POST", "/mappings", "", 422],
    ["PUT", `/mappings/${idOf(1)}`, "", 422],
    ["PUT", `/mappings/${idOf(2)}`, "", 404],
    ["POST", "/requests/count", "", 422],
    ["POST", "/settings", "", 422],
    ["PUT", "/scenarios/s/state", "", 200],
    ["POST", "/mappings", '{"id": "", "uuid": ""}', 201],
    ["POST", "/settings", '{"settings": {}}', 200],
    ["POST", "/mappings", "// A comment\n{'request': {'url': '/b'}}", 201],
  ])("answers %s %s with the body %j", async (method, path, body, status) => {
    const ask = async (send) => (await send({ method, path: `/__admin${path}`, body })).status;
    expect(await expectSame([{ ...stub(1), scenarioName: "s" }], ask)).toBe(status);
  });

  test.each([
    [{ response: { body: "{{request.url}}", transformers: ["response-template", "spring-cloud-contract"] } }, "/a"],
    [{ serveEventListeners: [{ name: "mine" }] }, "2"],
  ])("takes a stub that names a missing extension: %j", async (more, text) => {
    const ask = async (send) => (await send({ path: "/a" })).text;
    expect(await expectSame([stub(1), { ...stub(2), ...more }], ask)).toBe(text);
  });

  test("gives a stub in the event of an unmatched call, and of a stub that is gone", async () => {
    const seen = await expectSame(
      [{ id: idOf(1), request: { method: "ANY" }, response: { status: 201 } }],
      async (send) => {
        await send({ path: "/a" });
        await send({ method: "DELETE", path: "/__admin/mappings" });
        await send({ path: "/a" });
        const [unmatched, gone] = (await get(send, "/requests")).requests;
        const { id, request, response } = gone.stubMapping;
        return [
          { ...unmatched.stubMapping, id: 0, uuid: 0 },
          unmatched.responseDefinition,
          id,
          request,
          response.status,
        ];
      },
    );
    expect(seen.at(-1)).toBe(201);
  });

  test("removes requests by a pattern, by their stub's metadata and by their id", async () => {
    const seen = await expectSame([{ ...stub(1), metadata: { team: "a" } }], async (send) => {
      for (const path of ["/a", "/b?1", "/b?2", "/c", "/d"]) await send({ path });
      const urls = (events) => events.map(({ request }) => request.url);
      const remove = async (path, json) => urls(JSON.parse((await post(send, path, json)).text).serveEvents);
      const byPattern = await remove("/requests/remove", { urlPath: "/b" });
      const byMetadata = await remove("/requests/remove-by-metadata", { matchesJsonPath: "$.team" });
      const [newest] = (await get(send, "/requests")).requests;
      const statuses = [];
      for (const id of [newest.id, idOf(9)])
        statuses.push((await send({ method: "DELETE", path: `/__admin/requests/${id}` })).status);
      const { requests, meta } = await get(send, "/requests");
      return [byPattern, byMetadata, statuses, urls(requests), meta.total];
    });
    expect(seen).toEqual([["/b?2", "/b?1"], ["/a"], [200, 200], ["/c"], 1]);
  });
});
