import { test } from "vitest";
import { checkModel } from "../support/model.ts";
import { startRig } from "./rig/rig.ts";

const OPEN = { vars: { ADMIN_TOKEN: "", OPEN_ACCESS: "true" } };

test("concurrent steps through two isolates act as the model does, with latency and clocks apart", async () => {
  const rig = await startRig(OPEN);
  await rig.set("operations", { latencyMs: 2, clockMs: -400 });
  await rig.set("runs", { latencyMs: 3, clockMs: 250 });
  await rig.set("b", { clockMs: 300 });
  await checkModel(rig.either, 8);
});

test.each([11, 12])("they still do where one request in eight to an object is lost (seed %i)", async (seed) => {
  const rig = await startRig(OPEN);
  await rig.set("all", { faultRate: 0.125, seed: seed * 7919 });
  await checkModel(rig.either, 8);
});
