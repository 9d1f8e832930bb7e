import { test } from "vitest";
import { checkModel } from "../support/model.ts";
import { mock } from "../support/worker.ts";

test("concurrent steps in two runs act as some order of them does in a simple model", () => checkModel(mock, 25));
