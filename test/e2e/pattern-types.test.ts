import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { edgemock, execute, folderWith, inRepository } from "../support/server.ts";

const PUT = `    put:
      operationId: putOrder
      parameters:
        - { name: id, in: path, required: true, schema: { type: integer } }
        - { name: force, in: query, schema: { type: boolean } }
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Order" } } } }
      responses: { "204": { description: Done } }
components:`;

const USE = `import type { Run } from "edgemock";
declare const run: Run;
const list = run.service("orders").operation("listOrders");
const put = run.service("orders").operation("putOrder");
list.when({ limit: 10, status: /^o/ });
put.calls({ pattern: { id: "7", force: true, quantity: 1n } });
run.assertOrder([list, put.with({ sku: "a" })]);
// @ts-expect-error
list.when({ limt: 10 });
// @ts-expect-error
list.when({ limit: "ten" });
// @ts-expect-error
put.when({ force: 1 });
// @ts-expect-error
put.when({ skew: "a" });
`;

test("a pattern's parameters are typed beside the body's fields", async () => {
  const paths = { edgemock: [inRepository("dist/types/client/index.d.ts")] };
  const checks = { strict: true, noEmit: true, skipLibCheck: true, allowImportingTsExtensions: true };
  const contract = readFileSync(inRepository("responses/orders/openapi.yaml"), "utf8");
  const cwd = folderWith({
    "responses/orders/openapi.yaml": contract.replace(/^components:/m, () => PUT),
    "use.ts": USE,
    "tsconfig.json": { compilerOptions: { ...checks, target: "esnext", module: "preserve", types: [], paths } },
  });
  expect(await edgemock(["types"], { cwd })).toMatchObject({ code: 0 });
  const tsc = inRepository("node_modules/typescript/bin/tsc");
  expect(await execute(process.execPath, [tsc], { cwd })).toMatchObject({ code: 0, stdout: "" });
});
