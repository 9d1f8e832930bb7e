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
