// Templates, each with the text that it gives. The interop suite holds WireMock's own jar to these tables, and
// `npm test` holds edgemock to them.
const json = (source, options = "") => `{{#formatJson${options}}}${source} {{/formatJson}}`;
const xml = (source, options = "") => `{{#formatXml${options}}}${source}{{/formatXml}}`;
const compact = " format='compact'";
const needs = (name, language) =>
  `[ERROR: ${name} should take a block of ${language} to format or a single parameter of type String]`;

/** These give the same text for any call with the query `q=1&q=2`. */
export const TEMPLATE_CASES = [
  [json('{"a":[1,{"b":[]}],"c":1.50}'), '{\n  "a" : [ 1, {\n    "b" : [ ]\n  } ],\n  "c" : 1.50\n}'],
  [json("{ 'a': /* note */ 12345678901234567890 }", compact), '{"a":12345678901234567890}'],
  [`{{formatJson '[1,"é"]'}} {{formatJson '[ 1 ]' format='compact'}}`, '[ 1, "é" ] [1]'],
  [json(""), needs("formatJson", "JSON")],
  ["{{formatJson (array 1)}}", needs("formatJson", "JSON")],
  [json("1", " format='tidy'"), "[ERROR: formatJson: format [tidy] should be one of [pretty, compact]]"],
  [
    xml(`\n<?xml version="1.0"?>\n<a a-b="1" a="'"><b> x &amp; 😀</b> <c> </c></a>`),
    `<a a="'" a-b="1">\n  <b> x &amp; &#128512;</b>\n  <c/>\n</a>\n`,
  ],
  ["{{formatXml '<!DOCTYPE a><a> <b>x</b> </a>' format='compact'}}", "<a><b>x</b></a>"],
  [
    xml(
      '<s:a xmlns:u="u:u" xmlns:s="u:s" xmlns="u:d"><u:b xmlns:u="u:u"/><z:c xmlns:z="u:z" xmlns=""/></s:a>',
      compact,
    ),
    '<s:a xmlns:s="u:s" xmlns="u:d" xmlns:u="u:u"><u:b/><z:c xmlns="" xmlns:z="u:z"/></s:a>',
  ],
  [
    xml("<!--top--><a><!-- <c> --><b>\n <![CDATA[<x><!--y-->]]>\n</b><?p q?></a>"),
    "<!--top--><a>\n  <!-- <c> -->\n  <b><![CDATA[<x><!--y-->]]></b>\n  <?p q?>\n</a>\n",
  ],
  [xml("<a>one <b/>\n two</a>"), "<a>\n  one \n  <b/>\n   two\n</a>\n"],
  [`{{xPath '<a a-b="1" a="2">one <b> </b></a>' '/a'}}`, '<a a="2" a-b="1">\n  one \n  <b> </b>\n</a>\n'],
  [xml("<a>"), "[ERROR: Input is not valid XML]"],
  [xml("<a/><b/>"), "[ERROR: Input is not valid XML]"],
  ["{{formatXml missing}}", needs("formatXml", "XML")],
  // Sections and values, which must not be taken for unknown helpers.
  ["{{#request.query.q}}{{this}}{{/request.query.q}}{{#request.query.no}}x{{/request.query.no}}", "12"],
  ["{{#request}}{{#query}}{{q}}{{/query}}{{#absent}}x{{/absent}}{{/request}}{{^absent}}y{{/absent}}", "1y"],
  [`{{#each (parseJson '[{"items":[1,2]},{}]')}}{{#items}}{{this}}{{else}}-{{/items}}{{/each}}`, "12-"],
  ["{{#assign 'jwt'}}a{{/assign}}{{val 'b' assign='v'}}{{jwt}}{{#v}}{{this}}{{/v}}", "ab"],
  ["{{#parseJson 'a'}}[1]{{/parseJson}}{{parseJson '[2]' 'b'}}{{#a}}{{this}}{{/a}}{{#b}}{{this}}{{/b}}", "12"],
  ["{{formData 'x=1' 'f'}}{{regexExtract '2' '(.)' 'r'}}{{#f}}{{x}}{{/f}}{{#r}}{{this}}{{/r}}", "12"],
  ["{{#assign (lower 'V')}}a{{/assign}}{{#v}}{{this}}{{/v}}", "a"],
  [`{{#with (parseJson '{"log":1,"block":2}')}}{{[log]}}{{this.block}}{{/with}}`, "12"],
];
