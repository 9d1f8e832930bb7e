import { expect, test } from "vitest";
import { findOperation } from "../../src/rules/rule.ts";
import { compile, openApi, sequence, wsdl } from "../support/contracts.ts";
import { getQuote } from "../support/http.ts";
import { mock } from "../support/worker.ts";

test.each([
  ["2026-01-01T10:00:00+02:00", "lt", "2026-01-01T09:00:00Z"],
  ["2025-12-31T23:30:00-0100", "gt", "2026-01-01"],
  ["2026-01-01T00:00:00.5Z", "gt", "2026-01-01T00:00:00Z"],
  ["2026-01-01T00:00:00.0000002Z", "gt", "2026-01-01T00:00:00.0000001Z"],
  ["2026-01-01T00:00:00.000Z", "same", "2026-01-01"],
  ["2026-01-01 12:00", "same", "2026-01-01t13:00:00+01"],
  ["2026-01-01T24:00:00", "same", "2026-01-02Z"],
  ["2026-01-02+14:00", "lt", "2026-01-01T11:00:00"],
  ["2026-01-01-05:00", "same", "2026-01-01T05:00:00Z"],
  [" 2026-01-02 ", "gt", "2026-01-01"],
  ["Thu, 01 Jan 2026 10:00:00 GMT", "lt", "2026-01-02"],
  ["2026-13-01", "gt", "2026-12-01"],
])("%s is %s %s", async (value, expected, bound) => {
  const run = mock.run();
  for (const name of ["gt", "lt"])
    await run.rule({ when: { xpath: "//symbol", [name]: bound }, reply: { headers: { "X-Order": name } } });
  expect((await run.soap(getQuote(value))).headers.get("x-order") ?? "same").toBe(expected);
});

const RATES = wsdl(sequence("Item", "")).replaceAll(/(operation name=")\w+/g, "$1getRates");

test.each([
  [{ "a.wsdl": RATES }, "getRate", "getRates"],
  [{ "a.wsdl": RATES }, "Iten", "Item"],
  [{ "a.json": openApi({ "/pets": { get: { operationId: "list" } } }) }, "GET /pet", "GET /pets"],
])("a misspelt operation gets the nearest id or alias: %#", (files, name, nearest) => {
  expect(() => findOperation(compile(files), name)).toThrow(`Did you mean "${nearest}"?`);
});

test("so does a misspelt reply file", () => {
  expect(compile({ "a.wsdl": RATES, "getRate.xml": "<a/>" }).warnings.join()).toContain('Did you mean "getRates"?');
});
