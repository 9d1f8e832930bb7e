import { createHash, createHmac } from "node:crypto";
import { Liquid } from "liquidjs";
import { expect, test } from "vitest";
import { withView } from "../../src/calls/view.ts";
import { Facts } from "../../src/protocols/facts.ts";
import { Template } from "../../src/replies/templates/liquid.ts";
import { compile } from "../support/contracts.ts";
import { serve } from "../support/server.ts";

// The Worker's bundle has the library's browser build, and the CLI's has its Node build.

const variables = {
  list: [3, 1, 3],
  gaps: [1, null],
  words: ["b", "A", "C"],
  rows: [{ n: 1 }, { n: 2 }],
  lines: "a\nb",
  time: "2026-03-01T23:30:05-02:00",
};

/** For each filter: its input, its arguments and its result. */
const FILTERS = {
  abs: ["-2", "", 2],
  append: ['"a"', '"b"', "ab"],
  array_to_sentence_string: ["vars.words", "", "b, A, and C"],
  at_least: ["1", "2", 2],
  at_most: ["3", "2", 2],
  base64_decode: ['"w6k="', "", "é"],
  base64_encode: ['"é"', "", "w6k="],
  capitalize: ['"éA"', "", "Éa"],
  ceil: ["1.2", "", 2],
  cgi_escape: ['"a b!"', "", "a+b%21"],
  compact: ["vars.gaps", "", [1]],
  concat: ["vars.list", "vars.list", [3, 1, 3, 3, 1, 3]],
  date: ["vars.time", '"%a %B %-d %H:%M %z", "Asia/Tokyo"', "Mon March 2 10:30 +0900"],
  date_to_long_string: ["vars.time", "", "02 March 2026"],
  date_to_rfc822: ["vars.time", "", "Mon, 02 Mar 2026 01:30:05 +0000"],
  date_to_string: ["vars.time", "", "02 Mar 2026"],
  date_to_xmlschema: ["vars.time", "", "2026-03-02T01:30:05+00:00"],
  default: ["vars.none", "7", 7],
  divided_by: ["6", "2", 3],
  downcase: ['"É"', "", "é"],
  escape: ['"<&"', "", "&lt;&amp;"],
  escape_once: ['"<&lt;&#xE9;&"', "", "&lt;&lt;&#xE9;&amp;"],
  find: ["vars.rows", '"n", 2', { n: 2 }],
  find_exp: ["vars.rows", '"r", "r.n > 1"', { n: 2 }],
  find_index: ["vars.rows", '"n", 2', 1],
  find_index_exp: ["vars.rows", '"r", "r.n > 1"', 1],
  first: ["vars.words", "", "b"],
  floor: ["1.8", "", 1],
  group_by: ["vars.rows", '"n"', [1, 2].map((n) => ({ name: n, items: [{ n }] }))],
  group_by_exp: ["vars.rows", '"r", "r.n | times: 0"', [{ name: 0, items: variables.rows }]],
  has: ["vars.rows", '"n", 2', true],
  has_exp: ["vars.rows", '"r", "r.n > 2"', false],
  hmac_sha256: ['"é"', '"kü"', createHmac("sha256", "kü").update("é").digest("hex")],
  inspect: ["vars.gaps", "", "[1,null]"],
  join: ["vars.list", '"-"', "3-1-3"],
  json: ["vars.gaps", "1", "[\n 1,\n null\n]"],
  jsonify: ["vars.rows", "", '[{"n":1},{"n":2}]'],
  last: ["vars.words", "", "C"],
  lstrip: ['" a "', "", "a "],
  map: ["vars.rows", '"n"', [1, 2]],
  minus: ["3", "1", 2],
  modulo: ["7", "4", 3],
  newline_to_br: ["vars.lines", "", "a<br />\nb"],
  normalize_whitespace: ["vars.lines", "", "a b"],
  number_of_words: ['"a b"', "", 2],
  plus: ['"1"', "2", 3],
  pop: ["vars.list", "", [3, 1]],
  prepend: ['"a"', '"b"', "ba"],
  push: ["vars.list", "4", [3, 1, 3, 4]],
  raw: ['"<"', "", "<"],
  reject: ["vars.rows", '"n", 2', [{ n: 1 }]],
  reject_exp: ["vars.rows", '"r", "r.n > 1"', [{ n: 1 }]],
  remove: ['"aba"', '"a"', "b"],
  remove_first: ['"aba"', '"a"', "ba"],
  remove_last: ['"aba"', '"a"', "ab"],
  replace: ['"aba"', '"a", "c"', "cbc"],
  replace_first: ['"aba"', '"a", "c"', "cba"],
  replace_last: ['"aba"', '"a", "c"', "abc"],
  reverse: ["vars.words", "", ["C", "A", "b"]],
  round: ["1.26", "1", 1.3],
  rstrip: ['" a "', "", " a"],
  sample: ["vars.words", "", expect.stringMatching(/^[bAC]$/)],
  sha256: ['"é"', "", createHash("sha256").update("é").digest("hex")],
  shift: ["vars.list", "", [1, 3]],
  size: ["vars.list", "", 3],
  slice: ['"abcd"', "1, 2", "bc"],
  slugify: ['"A b!"', "", "a-b"],
  sort: ["vars.words", "", ["A", "C", "b"]],
  sort_natural: ["vars.words", "", ["A", "b", "C"]],
  split: ['"a,b"', '","', ["a", "b"]],
  squish: ['" a  b "', "", "a b"],
  strip: ['" a "', "", "a"],
  strip_html: ['"<b>a</b>"', "", "a"],
  strip_newlines: ["vars.lines", "", "ab"],
  sum: ["vars.rows", '"n"', 3],
  times: ["2", "3", 6],
  to_integer: ['"12"', "", 12],
  truncate: ['"abcdefg"', "5", "ab..."],
  truncatewords: ['"a b c"', "2", "a b..."],
  uniq: ["vars.list", "", [3, 1]],
  unshift: ["vars.list", "4", [4, 3, 1, 3]],
  upcase: ['"é"', "", "É"],
  uri_escape: ['"/a b?é"', "", "/a%20b?%C3%A9"],
  url_decode: ['"a+%C3%A9"', "", "a é"],
  url_encode: ['"a é"', "", "a+%C3%A9"],
  where: ["vars.rows", '"n", 2', [{ n: 2 }]],
  where_exp: ["vars.rows", '"r", "r.n > 1"', [{ n: 2 }]],
  xml_escape: ['"<&"', "", "&lt;&amp;"],
};

const forEach = (make) => Object.fromEntries(Object.entries(FILTERS).map(([name, row]) => [name, make(name, ...row)]));
const templates = forEach((name, input, args) => `{{ ${input} | ${name}${args && `: ${args}`} }}`);
const results = forEach((_name, _input, _args, result) => result);
const FILES = { "a/_get.json": "{}" };

const service = compile(FILES);
const inNode = (render) =>
  withView({ method: "GET", url: "http://mock/", resource: "", headers: {}, body: new Uint8Array() }, (view) =>
    render(new Facts(service, undefined, view, { variables })),
  );

test("each of the library's filters has a case", () => {
  expect(Object.keys(FILTERS).sort()).toEqual(Object.keys(new Liquid().filters).sort());
});

test("each works in Node", () => {
  expect(forEach((name) => inNode((facts) => new Template(templates[name]).value(facts)))).toEqual(results);
});

test("each works in the Worker, and an unknown one is refused at set-up", async () => {
  const server = await serve();
  const rules = [{ reply: { json: templates, template: true } }];
  const name = await server.upload({ ...FILES, "service.json": { variables, rules } });
  const run = server.run();
  expect((await run.rest("GET", `${name}/endpoint/a`)).json).toEqual(results);
  await expect(run.rule({ reply: { body: "{{ 1 | md5 }}", template: true } })).rejects.toThrow(/400.*md5/);
});

test.each([
  ["xml", '{{ "<" | xml_escape }}{{ "<&lt;" | escape_once }}{{ "<" | jsonify }}', "&lt;&lt;&lt;&quot;&lt;&quot;"],
  ["json", '{{ "a" | jsonify }}', '"a"'],
])("a filter that writes %s is escaped once there", (mode, source, text) => {
  expect(inNode((facts) => new Template(source).text(facts, mode))).toBe(text);
});
