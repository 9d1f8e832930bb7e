import { connect } from "node:net";
import { expect, test, vi } from "vitest";
import { addressed, PAYMENTS } from "../support/callbacks.ts";
import { getQuote, range, sleep } from "../support/http.ts";
import { folderWith, plainServer, serve } from "../support/server.ts";
import { startRig, TOKEN } from "./rig/rig.ts";

test("a webhook that waits, or is on its way, survives a SIGKILL, and one that was delivered is not sent again", async () => {
  let isHanging = true;
  const receiver = await plainServer(({ url }, response) => (url === "/flying" && isHanging) || response.end());
  const args = ["--quiet", "--state", folderWith(), "--allow-upstream", receiver.url];
  const first = await serve(args);
  const webhooks = [
    { url: `${receiver.url}/done` },
    { url: `${receiver.url}/flying` },
    { url: `${receiver.url}/later`, delayMs: 3000 },
  ];
  await first.run("r").rule({ reply: { webhooks } });
  await first.run("r").soap();
  await vi.waitFor(() => expect(receiver.requests).toHaveLength(2), 10_000);
  await first.kill("SIGKILL");
  isHanging = false;

  // Nothing asks the new server for anything, so only the alarm can send them.
  const second = await serve(args);
  await vi.waitFor(() => expect(receiver.requests).toHaveLength(4), 30_000);
  const { json } = await second.must("GET", "/api/runs/r/webhooks?count=3&waitMs=10000");
  expect(json.webhooks.map(({ state }) => state)).toEqual(["delivered", "delivered", "delivered"]);
  expect(receiver.requests.map(({ url }) => url).sort()).toEqual(["/done", "/flying", "/flying", "/later"]);
});

test("each is sent once across isolates with lost requests, from a rule of all too, and without our token", async () => {
  const receiver = await plainServer((_request, response) => response.end());
  const rig = await startRig({ vars: { ALLOWED_UPSTREAMS: receiver.url } });
  await rig.a.upload({ "api.json": PAYMENTS }, "payments");
  const webhook = {
    url: `${receiver.url}/?t=${TOKEN}`,
    service: "payments",
    webhook: "refunded",
    data: { id: "{{call.body | xpath: '//symbol'}}" },
  };
  await rig.a.run("all").rule({ stage: "after", reply: { template: true, webhooks: [webhook] } });
  const run = rig.either.run(await rig.open());
  await rig.set("all", { faultRate: 0.1, seed: 4242, latencyMs: 2 });
  const replies = await Promise.all(
    range(20).map((index) => run.soap(addressed({ ReplyTo: `${receiver.url}/reply` }, { symbol: `S${index}` }))),
  );
  await rig.set("all", {});
  expect(replies.map(({ status }) => status)).toEqual(range(20).map(() => 202));
  const { webhooks } = (await rig.b.must("GET", `${run.api}/webhooks?count=40&waitMs=30000`)).json;
  expect(webhooks.filter(({ state }) => state === "delivered")).toHaveLength(40);
  await sleep(200);
  const ids = receiver.requests.flatMap(({ url, body }) => (url === "/reply" ? [] : JSON.parse(body).id));
  expect([ids.sort(), receiver.requests.length]).toEqual([
    range(20)
      .map((index) => `S${index}`)
      .sort(),
    40,
  ]);
  expect(JSON.stringify(receiver.requests)).not.toContain(TOKEN);
  expect(rig.errors).toEqual([]);
});

async function withWebhook(webhook = {}, handler = (_request, response) => response.end()) {
  const receiver = await plainServer(handler);
  const rig = await startRig({ vars: { ALLOWED_UPSTREAMS: receiver.url } });
  const run = rig.a.run(await rig.open());
  const url = `${receiver.url}/{{ call.data.symbol }}`;
  await run.rule({ reply: { template: true, webhooks: [{ url, ...webhook }] } });
  const ended = async (count) =>
    (await rig.b.must("GET", `${run.api}/webhooks?count=${count}&waitMs=60000`)).json.webhooks;
  return { receiver, rig, run, ended };
}

test("none overtakes its reply where the object's answer is slow to reach the Worker", async () => {
  const { receiver, rig, run, ended } = await withWebhook();
  await rig.set("operations", { answerMs: 60 });
  const arrivedBefore = [];
  for (const index of range(10)) {
    // The first bytes of the reply are noted as they are read, before the client has made anything of them.
    const socket = connect(new URL(rig.a.base).port, "127.0.0.1");
    const head = `POST ${run.services}/SOAP/quotes/endpoint HTTP/1.1\r\nHost: mock\r\nContent-Type: text/xml`;
    socket.write(`${head}\r\nContent-Length: ${getQuote().length}\r\n\r\n${getQuote()}`);
    await new Promise((resolve) => socket.once("data", () => resolve(arrivedBefore.push(receiver.requests.length))));
    await ended(index + 1);
    socket.destroy();
  }
  expect([arrivedBefore, receiver.requests.length]).toEqual([range(10), 10]);
});

test("one still goes where the Worker is lost after the reply", async () => {
  const { rig, run, ended } = await withWebhook();
  await rig.set("a", { losesRequestsOf: "releaseWebhooks" });
  await run.soap();
  expect(await ended(1)).toMatchObject([{ state: "delivered" }]);
});

test("a receiver that hangs holds up no other call's webhook", async () => {
  const hangs = ({ url }, response) => url === "/SLOW" || response.end();
  const { run, ended } = await withWebhook({ timeoutMs: 60_000 }, hangs);
  for (const symbol of ["SLOW", ...range(30)]) await run.soap(getQuote(symbol));
  expect((await ended(30)).map(({ state }) => state)).toEqual(["waiting", ...Array(30).fill("delivered")]);
});

test("a call with one takes two requests, neither to the catalog, and its stated rows", async () => {
  const { rig, run, ended } = await withWebhook();
  await run.soap();
  await ended(1);
  const { requests, rows } = await rig.count(() => run.soap().then(() => ended(2)));
  const ofCall = requests.filter(({ method }) => !["snapshot", "members", "read", "wait", "endWait"].includes(method));
  expect([ofCall.map(({ method }) => method), rows]).toEqual([["call", "releaseWebhooks"], 13]);
});
