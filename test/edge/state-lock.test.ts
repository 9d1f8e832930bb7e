import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { folderWith, inRepository } from "../support/server.ts";

// Whole servers vary too much in their time to start, so two small processes compete for the lock instead.
const program = join(folderWith(), "locker.cjs");
buildSync({
  stdin: {
    contents: `import { holdState } from "./src/local/state/lock.ts";
      process.on("message", (state) => {
        try {
          holdState(state);
          process.send("locked");
        } catch (error) {
          process.send(error.message);
        }
      });`,
    resolveDir: inRepository(),
  },
  bundle: true,
  platform: "node",
  outfile: program,
});

/** Above the highest process id that Linux gives out. */
const ENDED = 5_000_000;

test.each([
  ["a new folder", {}],
  ["the folder of a killed server", { "edgemock.pid": `${ENDED}\n` }],
  ["a folder whose lock file has no line break", { "edgemock.pid": `${ENDED}` }],
])("of two processes that lock %s at once, exactly one gets it", async (_name, files) => {
  const lockers = [fork(program), fork(program)];
  onTestFinished(() => {
    for (const locker of lockers) locker.kill();
  });
  for (let round = 0; round < 300; round++) {
    const state = folderWith(files);
    for (const locker of lockers) locker.send(state);
    const answers = await Promise.all(lockers.map(async (locker) => (await once(locker, "message"))[0]));
    expect(answers.toSorted()).toEqual([expect.stringContaining("Another edgemock uses the state"), "locked"]);
    const [first] = readFileSync(join(state, "edgemock.pid"), "utf8").split("\n");
    expect(Number(first)).toBe(lockers[answers.indexOf("locked")].pid);
  }
});
