// The parts of Vitest's runner that are needed here, wherever this version keeps them.

import * as vitest from "vitest";
import { startClock, withClock, withDeadline } from "../matchers/deadline.ts";
import { awaitForgotten, withOwnChecks } from "./unawaited.ts";

type Body = () => unknown;
interface OlderRunner {
  getFn(task: object): Body;
  setFn(task: object, body: Body): void;
  getCurrentSuite(): object;
}

/** Before Vitest 4.1. In a variable, so that no bundler looks for it in a later one. */
const OLDER_ENTRY = "vitest/suite";

const older: OlderRunner | undefined =
  "TestRunner" in vitest ? undefined : await import(/* @vite-ignore */ OLDER_ENTRY);

/** `action`, done at most once for each suite that is collected. Without isolation, files may share their root suite. */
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

/** `TestRunner.setTestFn` sets nothing (it is the getter), so here the last hook before the test starts the clock. */
function surroundTests(): void {
  vitest.aroundEach((runTest, { task }) => {
    const { beforeEach, afterEach } = vitest.TestRunner.getSuiteHooks(task.suite ?? task.file);
    if (!beforeEach.includes(startTestClock)) beforeEach.push(startTestClock);
    // These run last to first.
    if (!afterEach.includes(endTest)) afterEach.push(endTest);
    return withClock(() => withOwnChecks(runTest));
  });
}

/** Adds hooks to the current suite. They tell the matchers when a test times out, and await any that the test forgot. */
export const followTests = oncePerSuite(() => (older ? wrapBodies(older) : surroundTests()));
