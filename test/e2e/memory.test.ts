import { expect, test } from "vitest";
import { LIMITS } from "../../src/core/limits.ts";
import { placeOrder } from "../support/http.ts";
import { SMALL_HEAP, serve } from "../support/server.ts";

const server = await serve(["--quiet"], SMALL_HEAP);

const filled = (piece, room = LIMITS.bodyBytes - 1000) => piece.repeat(Math.floor(room / piece.length));

test.each([
  ["one text of 16 MiB", () => placeOrder(filled("x"))],
  [
    "as many tags as are read whole",
    () => placeOrder("A", `<note>${"x".repeat(60)}</note>`.repeat(LIMITS.xmlTags / 2 - 10)),
  ],
  ["16 MiB of tags", () => placeOrder("A", filled("<note/>"))],
])("a message of %s is answered, listed and verified within the heap", async (_name, message) => {
  const run = server.run();
  const body = message();
  expect((await run.soap(body)).status).toBe(200);
  expect((await run.calls())[0].body.length).toBe(body.length);
  expect(
    (await server.must("GET", `${run.services}/SOAP/quotes/operations/PlaceOrder/recorded-requests`)).text.length,
  ).toBeGreaterThan(body.length);
  expect((await run.verify({ when: { body: true, contains: "ACME" } })).ok).toBe(true);
});

test.each([
  ["records", () => `[${filled('{"id":1234,"name":"A name"},')}0]`],
  ["empty objects", () => `[${filled("{},")}0]`],
])("16 MiB of JSON %s is answered and listed within the heap", async (_name, message) => {
  const run = server.run();
  const body = message();
  expect((await run.rest("POST", "orders/orders", body, { "Content-Type": "application/json" })).status).toBe(201);
  expect((await run.calls())[0].body.length).toBe(body.length);
});
