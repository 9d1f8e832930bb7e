import { expect, test } from "vitest";
import { LIMITS } from "../../src/core/limits.ts";
import { range } from "../support/http.ts";
import { mock, mockWith } from "../support/worker.ts";

test("runs are listed a page at a time, newest first, whatever is opened or deleted between pages", async () => {
  await Promise.all(range(7).map(() => mock.must("POST", "/api/runs")));
  const all = (await mock.must("GET", "/api/runs")).json;
  expect([all.next, all.runs.map(({ createdAt }) => createdAt)]).toEqual([
    null,
    all.runs
      .map(({ createdAt }) => createdAt)
      .sort()
      .reverse(),
  ]);
  const pages = [];
  for (let after = ""; after !== null; ) {
    const { runs, next } = (await mock.must("GET", `/api/runs?limit=3&after=${after}`)).json;
    pages.push(runs);
    await mock.must("DELETE", `/api/runs/${runs.at(-1).id}`);
    await mock.must("POST", "/api/runs");
    after = next;
  }
  expect([pages[0].length, pages.flat()]).toEqual([3, all.runs]);
  expect((await mock.send("GET", "/api/runs?after=yesterday")).json).toMatchObject({ status: 400, field: "after" });
});

test("made-up names under /invoke fill only a part of `default`, and those past it are still journaled", async () => {
  const stranger = mockWith({ ADMIN_TOKEN: "secret" });
  const invoke = (name) => stranger.send("GET", `/invoke/made.up/${name}`);
  for (let done = 0; done < LIMITS.inventedOperations; done += 50)
    await Promise.all(range(50).map((n) => invoke(`n${done + n}`)));
  expect(await invoke("oneMore")).toMatchObject({ status: 404, text: expect.stringContaining("limit of 500 names") });
  expect((await invoke("n0")).text).toContain("No advice applies");

  const run = mock.run("default");
  await run.rule({ service: "invoke", operation: "made.up:advised", reply: { data: { a: "1" } } });
  expect([(await invoke("advised")).status, (await stranger.run("default").soap()).status]).toEqual([200, 200]);
  const { operations } = (await mock.must("GET", run.api)).json;
  expect(operations).toHaveLength(LIMITS.inventedOperations + 3);
  expect(operations.find(({ operation }) => operation === null)).toMatchObject({ service: "invoke", calls: 1 });
  await mock.must("DELETE", run.api);
});

test("a rule whose file has left its service says so", async () => {
  const service = await mock.upload({ "_get.txt": "", "gone.txt": "here" });
  const run = mock.run();
  await run.rule({ service, operation: undefined, name: "from a file", reply: { file: "gone.txt" } });
  expect((await run.rest("GET", service)).text).toBe("here");
  await mock.upload({ "_get.txt": "" }, service);
  expect((await run.rest("GET", service)).json).toMatchObject({
    status: 500,
    detail: expect.stringMatching(/from a file.*gone\.txt/),
  });
});
