import { expect, test } from "vitest";
import { range } from "../support/http.ts";
import { mock } from "../support/worker.ts";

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
