import { expect, test, vi } from "vitest";
import { addressed, PAYMENTS } from "../support/callbacks.ts";
import { range, sleep } from "../support/http.ts";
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
