import { expect, test } from "vitest";
import { withView } from "../../src/calls/view.ts";
import { compileHandlebars } from "../../src/wiremock/handlebars/template.ts";
import { compileJayway } from "../../src/wiremock/jayway/path.ts";
import { TEMPLATE_CASES } from "./template-cases.ts";

const render = (source, extra = {}) =>
  withView(
    {
      method: "POST",
      url: "https://mock.test/base/users/7?q=1&q=2",
      resource: "/users/7",
      headers: { "x-a": "<v>", cookie: "a=1; b=2" },
      body: new TextEncoder().encode('{"total":10.0,"id":12345678901234567890}'),
    },
    (view) => compileHandlebars(source)(view, extra),
  );

test.each([
  ["$[?(@.a == 1)].a", [1]],
  ["$[?(@.name =~ /AD./i)].a", [1]],
  ["$[?(@.name =~ /d/)]", []],
  ["list[?(@.n in [2, 3] || !@.n)]", [{ n: 2 }]],
  ["$..n", [1, 2]],
  ["$.list.length()", 2],
  ["$.list[-1:].n", [2]],
  ["$.missing", undefined],
  ["$.missing[*]", undefined],
  ["$.constructor", undefined],
])("Jayway reads %s", (path, expected) => {
  expect(compileJayway(path)({ a: 1, name: "ada", list: [{ n: 1 }, { n: 2 }] })).toEqual(expected);
});

test.each([
  ["{{request.baseUrl}} {{request.url}} {{request.port}}", "https://mock.test/base /users/7?q=1&q=2 443"],
  ["{{request.query.q.1}} {{request.headers.X-A}} {{request.cookies.b}}", "2 <v> 2"],
  ["{{request.path.id}} {{parameters.p}} {{request.constructor}}", "7 x "],
  ["{{jsonPath request.body 'total'}} {{jsonPath request.body 'id'}}", "10.0 12345678901234567890"],
  ["{{xPath '<a><b>x</b></a>' '/a/b/text()'}}", "x"],
  ["{{now timezone='Asia/Kolkata' format='XXX'}}", "+05:30"],
  ["{{date (parseDate '2024-01-31T00:00:00Z') offset='1 months' format='d MMM'}}", "29 Feb"],
  ['{"a":{{math 7 "/" 2}}}', '{"a":4}'],
  ...TEMPLATE_CASES,
])("renders %s", (source, expected) => {
  expect(render(source, { pathTemplate: "/users/{id}", parameters: { p: "x" } })).toBe(expected);
});

test.each([
  ["{{formatJson '{bad'}}", /formatJson.*malformed/],
  ["{{formatXml '<p:a/>'}}", /formatXml.*prefix p/],
])("%s fails with its reason", (source, message) => {
  expect(() => render(source)).toThrow(message);
});

test("a webhook sees the original request", () => {
  expect(render("{{originalRequest.method}}", { isWebhook: true })).toBe("POST");
});

test.each([
  ["{{#if a}}{{custom 1}}{{/if}}", '"custom" is not supported'],
  ["{{#custom}}a{{/custom}}", '"custom" is not supported'],
  ["{{#assign 'v'}}custom{{/assign}}{{#if v}}{{#custom}}a{{else}}b{{/custom}}{{/if}}", '"custom" is not supported'],
  ["{{#each request.query.q}}{{else}}{{#custom}}a{{/custom}}{{/each}}", '"custom" is not supported'],
  ["{{#each request.query.q}}{{#jsonMerge}}a{{/jsonMerge}}{{/each}}", '"jsonMerge" is not supported'],
  ["{{i18n}}", '"i18n" is not supported'],
  ["{{jwt}}", '"jwt" is not supported'],
  ["{{hostname}}", '"hostname" reads'],
  ["{{> part}}", "partials"],
  ["{{#if a}}", "malformed"],
  ["{{jsonPath a '$.['}}", "Bad JSONPath"],
])("refuses %s before any call", (source, message) => {
  expect(() => compileHandlebars(source)).toThrow(message);
});

test.each(["{{range 1 999999999}}", "{{randomValue length=999999999}}"])("stops %s", (source) => {
  expect(() => render(source)).toThrow("steps");
});
