import { describe, expect, test } from "vitest";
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
