// Follows docs/tutorial.md: it writes each file that the page shows, and runs each of its commands.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { envelope } from "../support/http.ts";
import { execute, folderWith, inRepository, mustExecute } from "../support/server.ts";
import { develop } from "./install.ts";

const TOKEN = "the-tutorials-token";

test("the tutorial leads from a WSDL to passing tests, and to a Worker that passes them too", async () => {
  const cwd = join(folderWith(), "shop");
  mkdirSync(cwd);
  const run = (commands) => mustExecute("bash", ["-ec", commands], { cwd });
  const page = readFileSync(inRepository("docs/tutorial.md"), "utf8");
  let [output, deployed] = ["", undefined];
  for (const [, language, code] of page.matchAll(/^```(\w+)\n(.*?)^```/gms)) {
    if (language === "bash") {
      output += await run(
        code
          .replace("git+file:///path/to/edgemock", inject("tarball"))
          .replace("/path/to/edgemock/", inRepository())
          .replace(/https:\S+workers.dev/, deployed?.base)
          .replace("your-token", TOKEN),
      );
    } else if (language === "sh") {
      expect(await run(`${code.split("\n")[0]} --dry-run`)).toContain("env.OPERATIONS");
      deployed = await develop(cwd, "--env", "staging", "--var", `ADMIN_TOKEN:${TOKEN}`);
    } else writeFileSync(join(cwd, /^(?:\/\/|#) (.*)/.exec(code)[1]), code);
  }
  expect(output).toMatch(/Tests +2 passed.*ok +shipping.*The mock works.*Tests +2 passed/s);
  const heavy = envelope('<RateRequest xmlns="urn:example:shipping"><weightKg>31</weightKg></RateRequest>');
  expect((await deployed.send("POST", "/services/SOAP/shipping/endpoint", heavy)).text).toContain("The limit is 30 kg");

  const file = join(cwd, "shipping.test.mjs");
  writeFileSync(file, readFileSync(file, "utf8").replace("amount", "amont"));
  const { code, stderr } = await execute("npx", ["vitest", "run"], { cwd });
  expect([code, stderr]).toEqual([1, expect.stringContaining('Did you mean "amount"')]);
});
