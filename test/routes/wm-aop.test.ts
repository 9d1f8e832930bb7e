import { describe, expect, test } from "vitest";
import { basic, getQuote, range, texts, uniqueName } from "../support/http.ts";
import { mock } from "../support/worker.ts";

const idata = (content) =>
  `<IDataXMLCoder version="1.0"><record javaclass="com.wm.data.ISMemDataImpl">${content}</record></IDataXMLCoder>`;
const values = (record) =>
  idata(
    Object.entries(record)
      .map(([name, value]) => `<value name="${name}">${value}</value>`)
      .join(""),
  );
const JSON_PLEASE = { Accept: "application/json" };

/** A user of their own, and a flow service of their own, so that global advices do not meet. */
function user(name = uniqueName(), folder = `${uniqueName()}.math`) {
  const headers = { ...basic(name), ...JSON_PLEASE };
  const api = (method, path, body?, more = {}) =>
    mock.send(method, `/rest/org/wmaop/${path}`, body, { ...headers, ...more });
  const define = (kind, id, query = {}, body?) =>
    api(
      "POST",
      `define/${kind}/${id}?${new URLSearchParams({ serviceName: `${folder}:add`, interceptPoint: "invoke", ...query })}`,
      body,
    );
  const invoke = (query = "", more = {}, body?) =>
    mock.send("POST", `/invoke/${folder}/add?${query}`, body, { ...headers, ...more });
  return {
    name,
    folder,
    api,
    define,
    invoke,
    fixed: (id, record, query = {}) => define("fixedResponse", id, query, values(record)),
    value: async (...request) => (await invoke(...request)).json.value ?? "none",
    count: async (prefix) => (await api("GET", `define/assertion/${prefix}`)).json.invokeCount,
  };
}

test("verify answers as Values XML, or JSON by Accept", async () => {
  expect((await mock.must("GET", "/rest/org/wmaop/verify")).text).toBe(
    '<?xml version="1.0" encoding="UTF-8"?><Values version="2.0"><value name="status">Mocking framework operational</value></Values>',
  );
  expect((await user().api("GET", "verify")).json).toEqual({ status: "Mocking framework operational" });
});

test("a fixed response is merged into the pipeline, however that was sent", async () => {
  const { fixed, invoke } = user();
  expect((await invoke()).status).toBe(404);
  await fixed("a", { value: 10 }, { condition: "n == 1" });
  for (const request of [
    ["n=1"],
    ["", {}, new URLSearchParams("n=1")],
    ["", {}, { n: "1" }],
    ["", {}, values({ n: 1 })],
  ]) {
    expect((await invoke(...request)).json).toEqual({ n: "1", value: "10" });
  }
  expect((await invoke("n=2")).status).toBe(404);
  expect((await invoke("", {}, "<IDataXMLCoder><record><value/></record></IDataXMLCoder>")).status).toBe(400);
});

test("IData keeps types, lists, order and repeated keys", async () => {
  const { define, invoke } = user();
  const record = (content, name = "") => `<record ${name}javaclass="com.wm.util.Values">${content}</record>`;
  const sent = `<value name="b">&lt;007</value><value name="2">x</value><value name="b">again</value><number name="n" type="Long">5</number><number name="d" type="Double">2.0</number><null name="z"/><array name="rows" type="record" depth="1">${record('<value name="k">v</value>')}</array><list name="l"><value>1</value></list>`;
  const returned = `<number name="big" type="Long">9007199254740993</number>${record('<jboolean name="ok">true</jboolean>', 'name="doc" ')}`;
  await define("fixedResponse", "a", { condition: "rows[0].k == 'v' && n == 5" }, idata(returned));
  expect((await invoke("", { Accept: "text/xml" }, idata(sent))).text).toContain(
    `<Values version="2.0">${sent}${returned}</Values>`,
  );
});

test("before changes what conditions see, the oldest invoke answers, and after changes the reply", async () => {
  const { fixed, define, invoke, count } = user();
  await fixed("older", { value: 1 }, { condition: "tier == 'gold'" });
  await fixed("newer", { value: 2 });
  await fixed("before", { tier: "gold" }, { interceptPoint: "BEFORE", condition: "n == 1" });
  await fixed("after", { extra: "yes" }, { interceptPoint: "after", condition: "value == 1" });
  await define("assertion", "sawTwo", { interceptPoint: "after", condition: "value == 2" });
  expect((await invoke("n=1")).json).toEqual({ n: "1", tier: "gold", value: "1", extra: "yes" });
  expect((await invoke("n=2")).json).toEqual({ n: "2", value: "2" });
  expect(await count("sawTwo")).toBe(1);
});

test.each(["before", "invoke", "after"])("an exception at %s is a 500 with its class", async (interceptPoint) => {
  const { define, fixed, invoke, count } = user();
  await define("exception", "boom", { interceptPoint, exception: "java.io.IOException", message: "Disk <full>" });
  await fixed("a", { value: 1 });
  expect(await invoke()).toMatchObject({
    status: 500,
    json: { $errorType: "java.io.IOException", $error: "Disk <full>" },
  });
  expect(await count("boom")).toBe(1);
});

test.each([
  ['a.B("Out (of) stock: \\"x\\"")', 'Out (of) stock: "x"'],
  [" a.B ( 'single' ) ", "single"],
  ["a.B(bare)", "bare"],
  ["a.B: after (colon)", "after (colon)"],
  ["a.B()", "WMAOP shop:add"],
  ["a.B", "WMAOP shop:add"],
])("the exception %s says %s", async (exception, $error) => {
  const { define, invoke } = user(uniqueName(), "shop");
  await define("exception", "boom", { exception });
  expect((await invoke()).json).toEqual({ $errorType: "a.B", $error });
});

test("arrays:contains looks inside each item", async () => {
  const { fixed, value } = user();
  await fixed("a", { value: 1 }, { condition: "arrays:contains(list, 'or')" });
  expect(await value("", {}, { list: [null, "a world"] })).toBe("1");
  expect(await value("", {}, { list: ["o", "r", { or: 1 }] })).toBe("none");
});

test.each([
  ["record", '<null/><record javaclass="com.wm.util.Values"><value name="k">v</value></record>'],
  ["record", "<null/>"],
  ["object", "<value>a</value>"],
  ["object", '<null/><number type="Long">5</number>'],
])("an array of type %s keeps it with %s", async (type, items) => {
  const { define, invoke } = user();
  const array = `<array name="a" type="${type}" depth="1">${items}</array>`;
  await define("fixedResponse", "a", {}, idata(array));
  expect((await invoke("", { Accept: "text/xml" })).text).toContain(array);
});

test.each([":", "%3A", "/"])("invokeService calls folder%sname", async (separator) => {
  const { fixed, api, folder } = user();
  await fixed("a", { value: 1 });
  const { json } = await api("POST", `util/flow/invokeService/${folder}${separator}add`, values({ n: 2 }));
  expect(json).toEqual({ n: "2", value: "1" });
});

test("counts add up by prefix, and defining an id again replaces it and zeroes its count", async () => {
  const { define, invoke, count, fixed, value } = user();
  for (const id of ["seen1", "seen2"]) await define("assertion", id, { interceptPoint: "before" });
  await define("assertion", "stand-in");
  expect((await invoke("n=1")).json).toEqual({ n: "1" });
  expect([await count("seen"), await count("seen1"), await count("none")]).toEqual([2, 1, 0]);
  await fixed("stand-in", { value: 3 });
  expect([await count("stand-in"), await value()]).toEqual([0, "3"]);
});

test.each(["advice", "fixedResponse", "exception", "assertion", "scenario"])(
  "DELETE %s removes an advice, and is a 200 for none",
  async (kind) => {
    const { fixed, api, value } = user();
    await fixed("a", { value: 1 });
    for (const _ of range(2)) expect((await api("DELETE", `define/${kind}/a`)).status).toBe(200);
    expect(await value()).toBe("none");
  },
);

test("advices can be read, one or all", async () => {
  const { fixed, api, invoke, name, folder } = user();
  await fixed("a", { value: 1 });
  await fixed("b", { value: 2 });
  await invoke();
  expect(Object.keys((await api("GET", "define/advice")).json.advice)).toEqual(expect.arrayContaining(["a", "b"]));
  expect((await api("GET", "define/advice/a")).json.advice).toMatchObject({
    a: {
      remit: `UserScope[${name}]`,
      pointcut: { interceptPoint: "INVOKE", flowPositionMatcher: { serviceName: `${folder}:add` } },
      interceptor: { response0: { value: "1" }, invokeCount: 1 },
      state: "ENABLED",
    },
  });
});

test("scopes, and what each reset removes", async () => {
  const ann = user();
  const bob = user(uniqueName(), ann.folder);
  const Cookie = (await ann.fixed("s", { value: "session" }, { scope: "session" })).headers
    .get("set-cookie")
    .split(";")[0];
  await ann.fixed("u", { value: "user" });
  await ann.fixed("g", { value: "global" }, { scope: "GLOBAL" });
  const seen = async () => [await ann.value("", { Cookie }), await ann.value(), await bob.value()];
  expect(await seen()).toEqual(["session", "user", "global"]);
  await ann.api("GET", "reset?scope=session", undefined, { Cookie });
  expect(await seen()).toEqual(["user", "user", "global"]);
  await ann.fixed("forBob", { value: "bob" }, { username: bob.name });
  await ann.api("GET", "reset");
  expect(await seen()).toEqual(["global", "global", "bob"]);
  await ann.api("GET", "reset?scope=global");
  expect(await seen()).toEqual(["none", "none", "bob"]);
  await ann.api("GET", "reset?scope=ALL");
  expect([await bob.value(), (await bob.api("GET", "state")).json.enabled]).toEqual(["none", "false"]);
});

test("state suspends advices and keeps them", async () => {
  const { api, fixed, value } = user();
  expect((await api("GET", "state")).json).toEqual({ enabled: "false" });
  await fixed("a", { value: 1 });
  expect((await api("GET", "state")).json).toEqual({ enabled: "true" });
  await api("POST", "state?enabled=false");
  expect(await value()).toBe("none");
  await api("GET", "state?enabled=true");
  expect(await value()).toBe("1");
});

test("calledBy is a prefix of a service in X-Called-By", async () => {
  const { fixed, value } = user();
  await fixed("a", { value: 1 }, { calledBy: "pub.foo" });
  expect([
    await value("", { "X-Called-By": "a:b, pub.foo:bar" }),
    await value("", { "X-Called-By": "pubXfoo:bar" }),
    await value(),
  ]).toEqual(["1", "none", "none"]);
});

test("on a contract's operation, a return is the reply's data and an exception a Server fault", async () => {
  const { fixed, define, name } = user();
  const serviceName = "quotes:GetQuote";
  await fixed("a", { price: "12.5" }, { serviceName, condition: "symbol == 'ACME'" });
  await fixed("b", { currency: "EUR" }, { serviceName, interceptPoint: "after" });
  await define("exception", "c", { serviceName, exception: "java.lang.RuntimeException" });
  const run = mock.run(name);
  expect(texts((await run.soap()).text, "(?:price|currency)")).toEqual(["12.5", "EUR"]);
  expect((await run.soap(getQuote("X"))).text).toMatch(/soap:Server<.*java\.lang\.RuntimeException/);
  expect((await fixed("d", { pricee: 1 }, { serviceName })).status).toBe(400);
});

test("with no user, advices belong to the default run", async () => {
  await mock.must(
    "POST",
    "/rest/org/wmaop/define/fixedResponse/anon?serviceName=anon:call&interceptPoint=invoke",
    values({ value: 1 }),
  );
  expect(texts((await mock.must("GET", "/invoke/anon/call")).text, "value")).toEqual(["1"]);
  expect(await mock.run("default").calls("?service=invoke")).toMatchObject([{ operation: "anon:call" }]);
});

describe("a scenario", () => {
  const returning = (value) => `<return><![CDATA[${values({ value })}]]></return>`;
  const scenario = (folder, whens, { scope = "", gate = "" } = {}) =>
    `<scenario id="story">${scope}<given><service intercepted="invoke">${folder}:add</service>${gate}</given>${whens}</scenario>`;

  test("runs its first true branch, else the unconditional ones", async () => {
    const { api, folder, value, count } = user();
    const whens = `<when id="else"><then dispatch="sequential">${returning("a")}${returning("b")}</then></when>
      <when id="big" condition="n gt 5"><then><assert id="bigCount"/>${returning("big")}</then></when>
      <when id="bigger" condition="n gt 9"><then><assert id="never"/></then></when>
      <when id="zero" condition="n == 0"><then><throw>java.lang.ArithmeticException</throw></then></when>
      <when id="also"><then><assert id="elseCount"/></then></when>`;
    await api("POST", "define/scenario", scenario(folder, whens, { gate: '<when condition="n != null"/>' }));
    const seen = [];
    for (const query of ["n=1", "n=10", "n=1", "n=1", "n=0", ""]) seen.push(await value(query));
    expect(seen).toEqual(["a", "big", "b", "a", "none", "none"]);
    expect(await Promise.all(["story", "bigCount", "never", "elseCount"].map(count))).toEqual([5, 1, 0, 3]);
  });

  const then = (name, items, dispatch = "sequential") =>
    `<then dispatch="${dispatch}">${[...items].map((item) => `<return>${values({ [name]: item })}</return>`).join("")}</then>`;

  async function play(whens, calls) {
    const { api, folder, invoke } = user();
    await api("POST", "define/scenario", scenario(folder, whens));
    const seen = [];
    for (const _ of range(calls)) seen.push(Object.values((await invoke()).json).join(""));
    return seen;
  }

  test("runs every then, each in its own order", async () => {
    const whens = `<when>${then("x", "-")}${then("x", "ab")}</when><when>${then("y", "123")}</when>`;
    expect(await play(whens, 7)).toEqual(["a1", "b2", "a3", "b1", "a2", "b3", "a1"]);
    const mixed = await play(`<when>${then("x", "ab")}${then("y", "12", "random")}</when>`, 4);
    expect([mixed.map(([x]) => x).join(""), mixed.toSorted()]).toEqual(["abab", ["a1", "a2", "b1", "b2"]]);
    const [thrown] = await play(`<when>${then("x", "a")}<then><throw>a.B</throw></then></when>`, 1);
    expect(thrown).toMatch(/^a\.BWMAOP .*:add$/);
  });

  test("refuses too many combinations of returns", async () => {
    const whens = `<when>${then("x", "ab", "random").repeat(10)}</when>`;
    expect((await user().api("POST", "define/scenario", scenario("a", whens))).json.detail).toMatch(/combinations/);
  });

  test.each(["", 'intercepted="before"', 'intercepted="after"'])(
    "with <service %s> counts each call once",
    async (point) => {
      const { api, folder, invoke, count, define } = user();
      const whens = `<when condition="n == 1"/><when condition="n == 1">${then("n", "2")}<then><pipelineCapture>a.xml</pipelineCapture></then></when>`;
      await api("POST", "define/scenario", scenario(folder, whens).replace('intercepted="invoke"', point));
      if (point) await define("assertion", "stand-in");
      expect([(await invoke("n=1")).json, (await invoke("n=3")).json]).toEqual([{ n: "2" }, { n: "3" }]);
      expect(await count("story")).toBe(2);
    },
  );

  test("dispatches at random, under the id in its URL and the scope it names", async () => {
    const ann = user();
    const bob = user(uniqueName(), ann.folder);
    await ann.api(
      "POST",
      "define/scenario/renamed",
      scenario(ann.folder, `<when><then dispatch="random">${returning("a")}${returning("b")}</then></when>`, {
        scope: `<scope><user username="${bob.name}"/></scope>`,
      }),
    );
    expect(new Set(await Promise.all(range(20).map(() => bob.value())))).toEqual(new Set("ab"));
    expect([await bob.count("renamed"), await ann.value()]).toEqual([20, "none"]);
  });

  test.each([
    ["global", "a"],
    ["session", "none"],
  ])("in %s scope gives another user %s", async (kind, expected) => {
    const ann = user();
    const { headers } = await ann.api(
      "POST",
      `define/scenario/${ann.name}`,
      scenario(ann.folder, `<when><then>${returning("a")}</then></when>`, { scope: `<scope><${kind}/></scope>` }),
    );
    expect([
      await ann.value("", { Cookie: headers.get("set-cookie") ?? "" }),
      await user(uniqueName(), ann.folder).value(),
    ]).toEqual(["a", expected]);
  });

  test.each([
    ["", /needs a <when>/],
    ['<when condition="a ==="><then><assert id="a"/></then></when>', /Bad expression/],
    ["<when><then><retrun/></then></when>", /"return"/],
    ["<when><then><return>not IData</return></then></when>", /well-formed/],
    ['<when><then dispatch="often"><assert id="a"/></then></when>', /sequential, random/],
    ["<when>", /well-formed/],
  ])("with %s is a 400", async (whens, reason) => {
    expect((await user().api("POST", "define/scenario", scenario("a", whens))).json).toMatchObject({
      status: 400,
      detail: expect.stringMatching(reason),
    });
  });
});

test.each([
  [{ condition: "a >" }, "condition"],
  [{ interceptPoint: "around" }, "interceptPoint"],
  [{ scope: "world" }, "scope"],
  [{ serviceName: "add" }, "serviceName"],
])("%j is a 400 that keeps the old advice", async (query, field) => {
  const { fixed, value } = user();
  await fixed("a", { value: 1 });
  expect([(await fixed("a", { value: 2 }, query)).json.field, await value()]).toEqual([field, "1"]);
});

test("an assertion gives no count that may lack a call which could not be read", async () => {
  const { api, define, invoke, count } = user();
  const unreadable = () => invoke("", { "Content-Type": "text/xml; charset=klingon" }, values({ a: 1 }));
  await unreadable();
  await define("assertion", "seen");
  expect(await count("seen")).toBe(0);
  await unreadable();
  expect((await api("GET", "define/assertion/seen")).status).toBe(409);
});
