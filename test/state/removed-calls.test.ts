import { expect, test } from "vitest";
import { positionOf } from "../../src/journal/entry.ts";
import { operationStub } from "../../src/state/operation/operation-object.ts";
import { RunHandle } from "../../src/state/run/run-handle.ts";
import { getQuote } from "../support/http.ts";
import { evict, mock, objectsEnv } from "../support/worker.ts";

const operation = { service: "quotes", operation: "GetQuote" };

/** A run that has had the calls A, B, C and D, of which B and D were faults. */
async function withCalls() {
  const run = mock.run();
  await run.rule({ replies: [{}, { status: 500 }, {}, { status: 500 }, {}] });
  for (const symbol of "ABCD") await run.soap(getQuote(symbol));
  const stamps = Object.fromEntries((await run.calls()).map(({ id, data }) => [data.symbol, positionOf(id).stamp]));
  return {
    run,
    remove: (...symbols) =>
      new RunHandle(objectsEnv, run.id).removeCalls(symbols.map((symbol) => ({ ...operation, stamp: stamps[symbol] }))),
    dropThrough: (symbol) => operationStub(objectsEnv, { run: run.id, ...operation }).dropCalls(stamps[symbol]),
    async state() {
      const { calls, faults, dropped } = (await mock.must("GET", run.api)).json.operations[0];
      return { calls, faults, dropped, symbols: (await run.calls()).map(({ data }) => data.symbol).join("") };
    },
  };
}

test("a removed call leaves the journal and its counts once, and stays out after a restart", async () => {
  const { run, remove, state } = await withCalls();
  await remove("D", "A");
  await evict();
  await remove("D");
  expect(await state()).toEqual({ calls: 2, faults: 1, dropped: 0, symbols: "BC" });
  await run.soap(getQuote("E"));
  await evict();
  expect(await state()).toEqual({ calls: 3, faults: 1, dropped: 0, symbols: "BCE" });
});

test("verifications and waits do not count a removed call", async () => {
  const { run, remove } = await withCalls();
  await remove("A");
  expect(await run.verify({ operation: "GetQuote", times: 3 })).toMatchObject({ ok: true });
  expect(await run.verify({ when: { body: true, contains: ">A<" }, times: 0 })).toMatchObject({ ok: true });
  const waiting = run.verify({ operation: "GetQuote", times: 4, waitMs: 60_000 });
  await run.soap(getQuote("A"));
  expect(await waiting).toMatchObject({ ok: true, count: 4 });
});

test("a removed call is not counted as dropped when its row goes", async () => {
  const { run, remove, dropThrough, state } = await withCalls();
  await remove("A", "C");
  await dropThrough("A");
  expect(await state()).toEqual({ calls: 2, faults: 2, dropped: 0, symbols: "BD" });
  await dropThrough("C");
  await evict();
  expect(await state()).toEqual({ calls: 2, faults: 2, dropped: 1, symbols: "D" });
  await mock.must("DELETE", `${run.api}/calls`);
  expect(await state()).toEqual({ calls: 0, faults: 0, dropped: 0, symbols: "" });
});
