// Hooks into Vitest's runner. Vitest 4.1 and later export it as `TestRunner`, and older versions as "vitest/suite".

import * as vitest from "vitest";
import { startClock, withClock, withDeadline } from "../matchers/deadline.ts";
import { awaitForgotten, withOwnChecks } from "./unawaited.ts";

type Body = () => unknown;
interface OlderRunner {
  getFn(task: object): Body;
  setFn(task: object, body: Body): void;
  getCurrentSuite(): object;
}

/**
 * The runner's module before Vitest 4.1. The name is in a variable so that no bundler looks for it in a later Vitest.
 */
const OLDER_ENTRY = "vitest/suite";

const older: OlderRunner | undefined =
  "TestRunner" in vitest ? undefined : await import(/* @vite-ignore */ OLDER_ENTRY);

/**
 * Returns a function that runs `action` at most once for each suite that Vitest collects. With `isolate: false`,
 * several files may share one root suite, so the current file is compared too.
 */
export function oncePerSuite(action: () => void): () => void {
  const files = new WeakMap<object, string | undefined>();
  return () => {
    const [suite, file] = [(older ?? vitest.TestRunner).getCurrentSuite(), vitest.expect.getState().testPath];
    if (files.has(suite) && files.get(suite) === file) return;
    files.set(suite, file);
    action();
  };
}

const wrapped = new WeakSet<object>();

/**
 * For Vitest before 4.1: replaces each test's function with one that starts the clock and awaits forgotten matchers.
 */
function wrapBodies({ getFn, setFn }: OlderRunner): void {
  vitest.beforeEach(({ task }) => {
    const body = getFn(task);
    const checked = () =>
      withOwnChecks(async () => {
        await body();
        await awaitForgotten();
      });
    if (!wrapped.has(task)) setFn(task, withDeadline(checked, task.timeout));
    wrapped.add(task);
  });
}

const startTestClock = ({ task }: vitest.TestContext) => startClock(task.timeout);
const endTest = () => {
  startClock(0);
  return awaitForgotten();
};

/**
 * For Vitest 4.1 and later. There a test's function cannot be replaced, because `TestRunner.setTestFn` is really the
 * getter. So the last `beforeEach` hook starts the clock instead.
 */
function surroundTests(): void {
  vitest.aroundEach((runTest, { task }) => {
    const { beforeEach, afterEach } = vitest.TestRunner.getSuiteHooks(task.suite ?? task.file);
    if (!beforeEach.includes(startTestClock)) beforeEach.push(startTestClock);
    // Vitest runs `afterEach` hooks in reverse order, so `endTest` runs straight after the test.
    if (!afterEach.includes(endTest)) afterEach.push(endTest);
    return withClock(() => withOwnChecks(runTest));
  });
}

/**
 * Adds hooks to the current suite. The hooks tell the matchers when each test will time out, and await any matcher that
 * the test forgot to await.
 */
export const followTests = oncePerSuite(() => (older ? wrapBodies(older) : surroundTests()));
