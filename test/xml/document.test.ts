import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseMessage } from "../../src/xml/document.ts";
import { attribute, childElements, textOf } from "../../src/xml/tree.ts";
import { tag, writeElement } from "../../src/xml/write.ts";

const latin1 = (text) => Uint8Array.from(text, (character) => character.charCodeAt(0));
const utf16 = (text) => new Uint8Array(Uint16Array.from(text, (character) => character.charCodeAt(0)).buffer);
const nested = (levels) => "<a>".repeat(levels) + "</a>".repeat(levels);

test("a subtree is written with the namespaces it inherits", () => {
  const root = parseMessage('<a xmlns="urn:a" xmlns:b="urn:b"><b:c b:d="1 &amp; 2"><![CDATA[<]]></b:c></a>');
  expect(writeElement(childElements(root, "c", "urn:b")[0]).xml).toBe(
    '<b:c xmlns="urn:a" xmlns:b="urn:b" b:d="1 &amp; 2">&lt;</b:c>',
  );
});

test.each([
  ["a declared code page", latin1('<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>'), undefined],
  ["a charset", latin1("<a>é</a>"), "iso-8859-1"],
  ["an undeclared code page", latin1("<a>é</a>"), undefined],
  ["UTF-16", utf16('\uFEFF<?xml version="1.0" encoding="UTF-16"?><a>é</a>'), undefined],
  ["a byte-order mark and a blank line", '\uFEFF\r\n<?xml version="1.0"?><a>é</a>', undefined],
  ["UTF-8 that claims to be UTF-16", new TextEncoder().encode('<?xml version="1.0" encoding="utf-16"?><a>é</a>'), ""],
])("reads %s", (_name, message, charset) => {
  expect(textOf(parseMessage(message, charset))).toBe("é");
});

test.each([
  ["<a>\n<b></a>", /line 2: .*mismatch/],
  ["<x:a/>", /prefix x/],
  ["", /not well-formed/],
  ['<!DOCTYPE a><Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"/>', /DTD/],
  [`<!DOCTYPE a [<!--${"x".repeat(300_000)}-->]><a/>`, /DOCTYPE is longer/],
  ["<?pi?><!DOCTYPE a [\n]>\n<a></b>", /line 3/],
  [nested(201), /limit of 200 levels/],
  [nested(5000), /limit of 200 levels/],
])("refuses malformed message %#", (message, reason) => {
  expect(() => parseMessage(message)).toThrow(reason);
});

test.each([
  ['<?xml version="1.0"?>\n<!DOCTYPE cXML SYSTEM "http://127.0.0.1:9/cXML.dtd"><a>é</a>', "é"],
  [`<!-- <b> --><?pi?><!DOCTYPE a [<!-- it's ]> --><!ATTLIST a b CDATA "]>">]><a>é</a>`, "é"],
  [utf16('\uFEFF<!DOCTYPE a SYSTEM "a.dtd"><a>é</a>'), "é"],
  [latin1('<!DOCTYPE a SYSTEM "a.dtd"><a>é</a>'), "é"],
  ['<!DOCTYPE a [<!ENTITY e "x"><!ENTITY f SYSTEM "f">]><a>&e;&f;&amp;&#65;<![CDATA[&e;]]></a>', "&e;&f;&A&e;"],
])("reads past a DOCTYPE, and expands nothing %#", (message, text) => {
  const root = parseMessage(message);
  expect([textOf(root), root.attributes]).toEqual([text, []]);
});

test("reads nesting at the limit", () => {
  expect(parseMessage(nested(200)).name).toBe("a");
});

test("any text written stays text", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."<>&\"'\t\r\n ]é😀a") });
  await fc.assert(
    fc.property(text, (value) => {
      const element = parseMessage(tag("a", { b: value }, value).xml);
      expect([attribute(element, "b"), textOf(element)]).toEqual([value, value]);
    }),
    { seed: 1 },
  );
});
