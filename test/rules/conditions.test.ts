import { describe, expect, test } from "vitest";
import { envelope, getQuote, placeOrder } from "../support/http.ts";
import { mock } from "../support/worker.ts";

async function matchesSoap(when, body) {
  const run = mock.run();
  await run.rule({ operation: /PlaceOrder/.test(body) ? "PlaceOrder" : "GetQuote", when, reply: { status: 299 } });
  const { status, text } = await run.soap(body, { "X-Tenant": "eu-west" });
  expect([200, 299], text).toContain(status);
  return status === 299;
}

async function matchesRest(when, body, path = "topic/7?tag=a&tag=b&Filter.1.Value.2=x&Filter.1.Name=n") {
  const run = mock.run();
  await run.rule({ service: "forum", operation: "POST /topic", when, reply: { status: 299 } });
  const { status, text } = await run.rest("POST", `forum/${path}`, body);
  expect([201, 299], text).toContain(status);
  return status === 299;
}

const order = placeOrder("007", '<note lang="en"><![CDATA[a<b]]></note><note xmlns:o="urn:other">two</note>');

test.each([
  [{ xpath: "//symbol", equals: "ACME" }, true],
  [{ xpath: "/Envelope/Body/PlaceOrder/symbol/text()", equals: "acme" }, false],
  [{ xpath: "//symbol", equals: "acme", ignoreCase: true }, true],
  [{ xpath: "//note/@lang", equals: "en" }, true],
  [{ xpath: "//note[@lang = 'en' and position() mod 2 = 1]", equals: "a<b" }, true],
  [{ xpath: "//note", equals: "two" }, true],
  [{ xpath: "//s:Body/*" }, true],
  [{ xpath: "//q:symbol", namespaces: { q: "urn:example:quotes" } }, true],
  [{ xpath: "//s:Body", namespaces: { s: "urn:other" } }, false],
  [{ xpath: "//nowhere:symbol" }, false],
  [{ xpath: "count(//note) * 2", equals: 4 }, true],
  [{ xpath: "//quantity > 9" }, false],
  [{ xpath: "//div | //or", exists: false }, true],
  [{ xpath: "//quantity", gt: 4, lt: 10 }, true],
  [{ xpath: "//quantity", gt: 5 }, false],
  [{ xpath: "//symbol", gt: "ab" }, false],
  [{ xpath: "//symbol", gt: "ab", lt: "AD", ignoreCase: true }, true],
  [{ xpath: "//symbol", lt: "acme", ignoreCase: true }, false],
  [{ xpath: "//symbol", gt: " B" }, true],
  [{ xpath: "//symbol", gt: " B", trim: true }, false],
  [{ xpath: "//orderRef", equals: "7" }, false],
  [{ jsonpath: "$.orderRef", equals: "007" }, true],
  [{ jsonpath: "$.quantity", equals: "5" }, true],
  [{ jsonpath: "$.note", contains: "two" }, true],
  [{ jsonpath: "$.note[?match(@, 't.o')]" }, true],
  [{ jsonpath: "$.note[?match(@, 'w')]" }, false],
  [{ jsonpath: "$..['@lang']", equals: "en" }, true],
  [{ header: "x-TENANT", matches: "^eu-" }, true],
  [{ header: "X-Other", exists: true }, false],
  [{ header: "constructor" }, false],
  [{ body: true, contains: "CDATA" }, true],
  [{ any: [{ header: "no" }, { not: { header: "no" } }] }, true],
  [[{ header: "X-Tenant" }, { header: "no" }], false],
])("%j is %s", async (when, expected) => {
  expect(await matchesSoap(when, order)).toBe(expected);
});

test.each([
  [{ query: "tag", equals: "b" }, true],
  [{ query: "Filter.1.Value.2", equals: "x" }, true],
  [{ query: "Filter", equalsJson: [{ Name: "n", Value: ["x"] }] }, true],
  [{ expression: "query.Filter[0].Value[0] == 'x'" }, true],
  [{ path: "resourceID", equals: 7 }, true],
  [{ path: true, equals: "/topic/7" }, true],
  [{ form: "user.name", equals: "é&" }, true],
  [{ jsonpath: "$.user.name", equals: "é&" }, true],
  [{ xpath: "//a" }, false],
])("on a form, %j is %s", async (when, expected) => {
  expect(await matchesRest(when, new URLSearchParams({ "user.name": "é&" }))).toBe(expected);
});

describe("equalsXml", () => {
  const body = envelope(
    '<q:GetQuote xmlns:q="urn:example:quotes" b="2" a="1">\n <q:symbol> Acme </q:symbol><q:empty/><q:nil xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"/></q:GetQuote>',
  );
  const expected = (symbol, namespace = "urn:example:quotes") =>
    `<GetQuote xmlns="${namespace}" a="1" b="2"><symbol>${symbol}</symbol></GetQuote>`;
  test.each([
    [expected(" Acme "), {}, false],
    [expected(" Acme "), { ignoreEmpty: true }, false],
    [expected(" Acme "), { ignoreEmpty: true, ignoreNull: true }, true],
    [expected(" Acme "), { allowExtra: true }, true],
    [expected(" Acme ", "urn:other"), { allowExtra: true }, false],
    [expected("ACME"), { allowExtra: true, trim: true }, false],
    [expected("ACME"), { allowExtra: true, trim: true, ignoreCase: true }, true],
    [envelope(expected(" Acme ")), { allowExtra: true }, true],
  ])("case %#", async (equalsXml, options, result) => {
    expect(await matchesSoap({ body: true, equalsXml, ...options }, body)).toBe(result);
  });

  test("compares what an XPath selects", async () => {
    expect(
      await matchesSoap(
        { xpath: "//symbol", equalsXml: '<x:symbol xmlns:x="urn:example:quotes">A</x:symbol>' },
        getQuote("A"),
      ),
    ).toBe(true);
  });
});

test.each([
  [{ c: null, e: "", b: [1, 2], a: " X " }, {}, true],
  [{ c: null, e: "", b: [2, 1], a: " X " }, {}, false],
  [{ b: ["1", "2"] }, { allowExtra: true }, false],
  [{ b: [1, 2] }, { allowExtra: true }, true],
  [{ a: "x", b: [1, 2] }, { trim: true, ignoreCase: true, ignoreNull: true }, false],
  ['{"a": "x", "b": [1, 2]}', { trim: true, ignoreCase: true, ignoreNull: true, ignoreEmpty: true }, true],
])("equalsJson %j with %j is %s", async (equalsJson, options, expected) => {
  expect(await matchesRest({ body: true, equalsJson, ...options }, { a: " X ", b: [1, 2], c: null, e: "" })).toBe(
    expected,
  );
});

describe("JEXL", () => {
  const data =
    '{"n":"9","big":9007199254740993,"s":"Hello","list":["a1","b2"],"none":[],"doc":{"ns:key":"v","my-key":1,"rows":[{"id":5}],"size":3},"and":1}';
  test.each([
    ["n == 9 && n eq '9' and n != 10 and n ne '9.0'", true],
    ["n < 10 && n lt '10' && n ge 9 && n le 9 && n gt 8.5", true],
    ["big == 9007199254740993 and big > 9007199254740992", true],
    ["big == 9007199254740992", false],
    ["doc.rows[0].id == 5 and doc.rows.0.id + 1 == 6 and doc.size == 3", true],
    ["doc['ns:key'] == 'v' and doc.ns\\:key == \"v\" and doc.my\\-key == 1", true],
    ["missing.deep[3].x == null and !missing and not (missing > 0) and path == null", true],
    ["s =~ 'H.*o' and s !~ 'ell' and n =~ '\\d+' and s =~ ~/\\w+/", true],
    ["n =~ [8, 9] and 'a1' =~ list and s !~ ['x']", true],
    ["s =^ 'He' and s =$ 'lo' and s !^ 'e' and s !$ 'l'", true],
    ["size(list) == 2 and list.size() == 2 and size(s) == 5 and size(missing) == 0", true],
    ["empty(none) and empty(missing) and not empty(s)", true],
    ["arrays:contains(list, 'b2') and arrays:matches(list, '[a-z]1')", true],
    ["arrays:matches(list, '1') or arrays:contains(missing, 'x')", false],
    ["s == 'a or b' or s.startsWith('x')", false],
    ["constructor != null or doc.__proto__ != null", false],
  ])("%s is %s", async (expression, expected) => {
    expect(await matchesRest({ expression }, data)).toBe(expected);
  });
});

test.each(["//PlaceOrder//note", "//symbol[../side = 'BUY']", "//side and //symbol[. = /Envelope/Body/*/symbol]"])(
  "%s is within the limits on a 100 kB body",
  async (xpath) => {
    expect(await matchesSoap({ xpath }, placeOrder("A", `<note>${"x".repeat(50)}</note>`.repeat(1600)))).toBe(true);
  },
);

describe("nothing hangs an object", () => {
  const notes = placeOrder("A", "<note>x</note>".repeat(3000));
  test.each([
    [{ xpath: "//*[count(//*[count(//*) > 0]) > 0]" }, /limit exceeded/],
    [
      {
        xpath:
          "//*[contains(/, 'y')][contains(//*[contains(/, 'z')], 'y')] | //note[string(/) = string(//note[string(/)])]",
      },
      /limit exceeded/,
    ],
    [{ xpath: "//*/following::*/preceding::*" }, /limit exceeded/],
    [{ jsonpath: "$.note[?count($.note[?count($.note[*]) > 0]) > 0]" }, /steps/],
  ])("%j stops at a step limit, with a journaled 500", async (when, reason) => {
    const run = mock.run();
    await run.rule({ operation: "PlaceOrder", when, reply: {} });
    expect(await run.soap(notes)).toMatchObject({ status: 500, text: expect.stringMatching(reason) });
    expect((await run.calls())[0].reply.source).toBe("error");
  });

  test.each([
    { xpath: "//orderRef", matches: "^(a+)+$" },
    { jsonpath: "$[?match(@, '(a+)+')]" },
    { expression: "orderRef =~ '(a+)+'" },
  ])("%j does not backtrack", async (when) => {
    expect(await matchesSoap(when, placeOrder(`${"a".repeat(5000)}!`))).toBe(false);
  });
});
