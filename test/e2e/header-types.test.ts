import { expect, test } from "vitest";
import { sequence, wsdl } from "../support/contracts.ts";
import { edgemock, execute, folderWith, inRepository } from "../support/server.ts";

const PLAIN = wsdl(sequence("Item", "") + sequence("Quota", '<xs:element name="left" type="xs:int"/>'));
const WITH_HEADER = PLAIN.replace(
  "<output><soap:body",
  '<output><soap:header message="t:H" part="h"/><soap:body',
).replace("<portType", '<message name="H"><part name="h" element="t:Quota"/></message><portType');

/** Declarations from before headers were typed. */
const EARLIER = `import "edgemock";
declare module "edgemock" {
  interface Services { "earlier": { "Item": { request: { "a"?: string }; reply: { "b"?: string } } } }
}`;

const USE = `import type { Reply, Run } from "edgemock";
declare const run: Run;
const item = run.service("quota").operation("Echo");
const plain = run.service("plain").operation("Item");
const earlier = run.service("earlier").operation("Item");
item.reply({ soapHeaders: { Quota: { left: 1 }, "{urn:x}Trace": { id: 1 } } });
item.queue({ soapHeaders: { Quota: null } }, { soapHeaders: { Quota: { left: "{{ vars.n }}" } } });
plain.reply({ soapHeaders: { "{urn:x}Trace": "a" } });
earlier.reply({ data: { b: "" }, soapHeaders: { Any: 1 } });
const shared: Reply<{}> = { status: 503 };
item.reply(shared);
// @ts-expect-error
item.reply({ soapHeaders: { Quote: { left: 1 } } });
// @ts-expect-error
item.when().times(1).replies([{ soapHeaders: { Quota: { lift: 1 } } }]);
// @ts-expect-error
item.queue({ soapHeaders: { Quota: { left: true } } });
// @ts-expect-error
plain.reply({ soapHeaders: { Quota: {} } });
// @ts-expect-error
earlier.reply({ data: { c: "" } });
`;

test("a misspelt reply header or field fails tsc", async () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    target: "esnext",
    module: "preserve",
    types: [],
    paths: { edgemock: [inRepository("dist/types/client/index.d.ts")] },
  };
  const cwd = folderWith({
    "responses/quota/a.wsdl": WITH_HEADER,
    "responses/plain/a.wsdl": PLAIN,
    "earlier.d.ts": EARLIER,
    "use.ts": USE,
    "tsconfig.json": { compilerOptions },
  });
  expect(await edgemock(["types"], { cwd })).toMatchObject({ code: 0 });
  const tsc = inRepository("node_modules/typescript/bin/tsc");
  expect(await execute(process.execPath, [tsc], { cwd })).toMatchObject({ code: 0, stdout: "" });
});
