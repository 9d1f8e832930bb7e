import { expect, test } from "vitest";
import { background, CLI, folderWith, served } from "../../support/server.ts";
import { open } from "./browser.ts";

test("below /mock, the dashboard follows calls, and lists a stub that it cannot edit", async () => {
  const cwd = folderWith({ "mappings/a.json": { request: { url: "/" }, response: { body: "home" } } });
  const server = await served(background(process.execPath, [CLI, "wiremock", "--port", "0"], { cwd }));
  const { page, follow, inspect } = await open(`${server.base}/mock/`);
  await follow("Calls");
  expect((await server.must("GET", "/")).text).toBe("home");
  await page.getByRole("link", { name: /stubs/ }).first().waitFor();
  await follow("Services");
  await page
    .getByRole("link", { name: /stubs|\// })
    .last()
    .click();
  const rules = page.getByRole("region", { name: "Rules" });
  await rules.getByText("home").waitFor();
  expect(await rules.textContent()).not.toContain("removed");
  expect(await rules.getByRole("link", { name: /^Edit/ }).count()).toBe(0);
  await inspect("below-context");
});
