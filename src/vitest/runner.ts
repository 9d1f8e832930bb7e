// The parts of Vitest's runner that are needed here, wherever this version keeps them.
import * as vitest from "vitest";
import { withDeadline } from "../matchers/deadline.ts";

type Body = () => unknown;
interface Runner {
  getFn(task: object): Body;
  setFn(task: object, body: Body): void;
  getCurrentSuite(): object;
}

/** Before Vitest 4.1. In a variable, so that no bundler looks for it in a later one. */
const OLDER_ENTRY = "vitest/suite";

const current = Reflect.get(vitest, "TestRunner" as string);
const { getFn, setFn, getCurrentSuite }: Runner = current
  ? { getFn: current.getTestFn, setFn: current.setTestFn, getCurrentSuite: current.getCurrentSuite }
  : await import(/* @vite-ignore */ OLDER_ENTRY);

/** `action`, done at most once for each suite that is collected. Without isolation, files may share their root suite. */
export function oncePerSuite(action: () => void): () => void {
  const files = new WeakMap<object, string | undefined>();
  return () => {
    const [suite, file] = [getCurrentSuite(), vitest.expect.getState().testPath];
    if (files.has(suite) && files.get(suite) === file) return;
    files.set(suite, file);
    action();
  };
}

const wrapped = new WeakSet<object>();

/** Tells the matchers when each test of the suite that is being collected will time out. */
export const setDeadlines = oncePerSuite(() =>
  vitest.beforeEach(({ task }) => {
    if (!wrapped.has(task)) setFn(task, withDeadline(getFn(task), task.timeout));
    wrapped.add(task);
  }),
);
