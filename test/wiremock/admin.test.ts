import { describe, expect, onTestFinished, test, vi } from "vitest";
import { range } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const idOf = (number) => `00000000-0000-4000-8000-${String(number).padStart(12, "0")}`;
const stub = (number, body = String(number)) => ({ id: idOf(number), request: { url: "/a" }, response: { body } });

/** A stub service in a new run. */
function open(service = "wiremock") {
  const run = mock.run();
  const call = (path) => run.rest("GET", `${service}/endpoint${path}`);
  const admin = (method, path, body?) => run.rest(method, `${service}/endpoint/__admin${path}`, body);
  return {
    call,
    admin,
    load: async (mappings, importOptions?) =>
      (await admin("POST", "/mappings/import", { mappings, importOptions })).status,
    bodies: async () => (await admin("GET", "/mappings")).json.mappings.map(({ response }) => response.body),
  };
}

/** What is written with `console.warn` during this test. */
function warnings() {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  return warn.mock.calls;
}

describe("an import", () => {
  test("leaves a stub that it overwrites in its place", async () => {
    const { call, load, bodies } = open();
    await load([stub(1), stub(2), stub(3)]);
    await load([stub(3, "three"), stub(2, "two")]);
    expect((await call("/a")).text).toBe("1");
    await load([stub(2, "again"), stub(4)]);
    expect(await bodies()).toEqual(["4", "1", "again", "three"]);
  });

  test("keeps the folder's stubs that it overwrites in their order, behind the run's own", async () => {
    const { admin, call, load, bodies } = open(
      await mock.upload({ "mappings/a.json": { mappings: [stub(1), stub(2), stub(3)] } }),
    );
    await load([stub(4)]);
    await load([stub(3, "three")]);
    await load([stub(1, "one"), stub(2, "two")]);
    expect([await bodies(), (await call("/a")).text]).toEqual([["4", "three", "two", "one"], "4"]);
    await admin("POST", "/reset");
    expect(await bodies()).toEqual(["3", "2", "1"]);
  });

  test("is held to the limit by what it leaves, and changes nothing if that is too much", async () => {
    const { load, bodies } = open();
    const stubs = (first, count, body) => range(count).map((index) => stub(first + index, body));
    expect([await load(stubs(0, 501, "a")), await load(stubs(0, 501, "b"))]).toEqual([200, 200]);
    expect(await load(stubs(1, 1001, "c"), { deleteAllNotInImport: true })).toBe(422);
    expect(await bodies()).toEqual(Array(501).fill("b"));
    expect(await load(stubs(500, 1000, "d"), { deleteAllNotInImport: true })).toBe(200);
    expect(await bodies()).toEqual(Array(1000).fill("d"));
  });
});

describe("a body", () => {
  test.each([
    "POST /mappings",
    `PUT /mappings/${idOf(1)}`,
    "POST /mappings/import",
    "POST /mappings/remove",
    "POST /mappings/find-by-metadata",
    "POST /mappings/remove-by-metadata",
    "POST /requests/count",
    "POST /requests/find",
    "POST /requests/remove",
    "POST /requests/remove-by-metadata",
    "POST /near-misses/request",
    "POST /near-misses/request-pattern",
    "POST /settings",
    "PUT /settings",
  ])("that is empty is refused by %s", async (route) => {
    const { admin, load, bodies } = open();
    await load([stub(1)]);
    const { status, json } = await admin(...route.split(" "), " ");
    expect([status, json.errors[0].title, await bodies()]).toEqual([422, expect.stringContaining("is empty"), ["1"]]);
  });

  test("that is empty puts a scenario back at its start", async () => {
    const { admin, call, load } = open();
    await load([{ ...stub(1), scenarioName: "s", requiredScenarioState: "Started", newScenarioState: "done" }]);
    await call("/a");
    await admin("PUT", "/scenarios/s/state");
    expect((await call("/a")).text).toBe("1");
  });

  test("may have comments and single quotes", async () => {
    const { admin, call } = open();
    await admin("POST", "/mappings", `// It's a stub.\n{'response': /* here */ {"body": 'a "b" // c'}}`);
    expect((await call("/a")).text).toBe('a "b" // c');
    expect((await admin("POST", "/requests/count", "{'url': '/a'}")).json.count).toBe(1);
  });

  test.each([
    ["only a comment", "// nothing"],
    ["a long string that is never closed", `'${"\\'".repeat(400_000)}`],
  ])("is refused if it is %s", async (_name, body) => {
    expect((await open().admin("POST", "/mappings", body)).json.errors[0].title).toContain("malformed");
  });
});

describe("a stub that names an extension", () => {
  test.each([
    { response: { body: "{{request.url}}", transformers: ["response-template", "mine"] } },
    { postServeActions: { mine: {} } },
    { serveEventListeners: [{ name: "mine" }] },
  ])("answers without it, with a warning: %j", async (more) => {
    const [{ call, load }, warned] = [open(), warnings()];
    await load([{ ...stub(1, "/a"), ...more }]);
    expect([(await call("/a")).text, warned]).toEqual(["/a", [[expect.stringMatching(`${idOf(1)}.*"mine"`)]]]);
  });
});

test("an empty id counts as none", async () => {
  const create = async (ids) => (await open().admin("POST", "/mappings", ids)).json.id;
  expect(await create({ id: "", uuid: "" })).toMatch(/^[\da-f-]{36}$/);
  expect(await create({ id: "", uuid: idOf(1) })).toBe(idOf(1));
});

test("settings are taken as they are given out", async () => {
  const { admin } = open();
  await admin("PUT", "/settings", { settings: { fixedDelay: 1 } });
  expect((await admin("POST", "/settings", { settings: {}, fixedDelay: 2 })).status).toBe(422);
  expect((await admin("GET", "/settings")).json).toEqual({ settings: { fixedDelay: 1 } });
});

test("every event has a whole stub, also where none matched or the stub is gone", async () => {
  const inFolder = { ...stub(1), request: { method: "GET", url: "/folder" } };
  const { admin, call, load } = open(await mock.upload({ "mappings/a.json": inFolder }));
  await load([{ ...stub(2), name: "Gone", response: { status: 201 } }]);
  for (const path of ["/folder", "/a", "/nothing"]) await call(path);
  await admin("DELETE", "/mappings");
  const [unmatched, ...gone] = (await admin("GET", "/requests")).json.requests.map(({ stubMapping }) => stubMapping);
  const [id, request] = ["00000000-0000-0000-0000-000000000000", { method: "ANY" }];
  expect(unmatched).toEqual({ id, uuid: id, request, response: { status: 404, fromConfiguredStub: false } });
  expect(gone).toMatchObject([{ id: idOf(2), name: "Gone", request, response: { status: 201 } }, inFolder]);
});

test("requests are removed by a pattern, by their id, and by their stub's metadata", async () => {
  const [{ admin, call, load }, warned] = [open(), warnings()];
  const tagged = (number, url) => ({ ...stub(number), request: { url }, metadata: { team: "a" } });
  await load([tagged(1, "/a"), tagged(2, "/gone")]);
  for (const path of ["/a", "/b?1", "/b?2", "/gone", "/c"]) await call(path);
  await admin("DELETE", `/mappings/${idOf(2)}`);
  const urls = (events) => events.map(({ request }) => request.url);
  const remove = async (path, pattern) => urls((await admin("POST", path, pattern)).json.serveEvents);
  expect(await remove("/requests/remove", { urlPath: "/b" })).toEqual(["/b?2", "/b?1"]);
  expect(await remove("/requests/remove-by-metadata", { matchesJsonPath: "$.team" })).toEqual(["/a"]);
  expect(warned).toEqual([[expect.stringContaining("left 1 of the calls")]]);
  const [{ id }] = (await admin("GET", "/requests")).json.requests;
  for (const _ of range(2)) expect((await admin("DELETE", `/requests/${id}`)).json).toEqual({});
  expect((await admin("DELETE", "/requests/nonsense")).status).toBe(422);
  const { requests, meta } = (await admin("GET", "/requests")).json;
  expect([urls(requests), meta.total]).toEqual([["/gone"], 1]);
});
