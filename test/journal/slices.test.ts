import * as fc from "fast-check";
import { expect, test } from "vitest";
import { jsonPieces } from "../../src/core/json-pieces.ts";
import { SizedCache } from "../../src/core/sized-cache.ts";
import { SLICE_LENGTH, slicesOf, stringSlices } from "../../src/core/slices.ts";
import { describeBody, listBody, readableSlices } from "../../src/journal/body.ts";
import { classicBody } from "../../src/journal/classic-body.ts";
import { Secrets } from "../../src/journal/secrets/secrets.ts";
import { latin1, range, utf8, utf16 } from "../support/http.ts";

const joined = (pieces) => [...pieces].join("");
const long = (piece) => piece.repeat((SLICE_LENGTH * 2.5) / piece.length);

function secretsIn(slices) {
  const secrets = new Secrets();
  secrets.findInText(slices);
  return secrets;
}
/** By names alone: a long filler that is a secret's value would be found in the other fillers. */
const maskSlices = (slices) => secretsIn(["token=unrelated"]).slices(slices);
const maskText = (text) => secretsIn(["token=unrelated"]).prose(text);

test.each([
  ["XML", "<a>", ["<w:Password t='1'>s</w:Password>", "<Password><![CDATA[s<]]></Password>", "<Password>", "<b/>"]],
  ["JSON", "{", ['"password" : "s\\"s"', '"client_secret":"', '"']],
  ["a form", "token=", ["&token=s", "&api_key=", "token=shown", "&", " "]],
])("%s is masked in slices as it is whole", async (_name, start, pieces) => {
  const filler = fc.tuple(fc.constantFrom("x", "😀", "x ", "é"), fc.nat(12_000)).map(([unit, n]) => unit.repeat(n));
  const texts = fc.array(fc.oneof(fc.constantFrom(...pieces), fc.constantFrom(...pieces), filler), { size: "medium" });
  await fc.assert(
    fc.property(texts, fc.integer({ min: 500, max: 30_000 }), (parts, size) => {
      const text = start + parts.join("");
      const characters = [...text];
      const slices = range(Math.ceil(characters.length / size)).map((index) =>
        characters.slice(index * size, (index + 1) * size).join(""),
      );
      const masked = [...maskSlices(slices)];
      return masked.join("") === maskText(text) && masked.every((slice) => slice.isWellFormed());
    }),
    { seed: 1, numRuns: 100, endOnFailure: true },
  );
});

test("a secret is masked wherever a slice ends in it", () => {
  const secret = "<Password>hunter2</Password>";
  for (const edge of [SLICE_LENGTH, SLICE_LENGTH - 8192])
    for (const offset of range(secret.length + 1)) {
      const text = `<a>${"x".repeat(edge - offset - 3)}${secret}${long("y")}`;
      expect(joined(maskSlices(stringSlices(text))) === text.replace("hunter2", "***")).toBe(true);
    }
});

test.each([
  ["UTF-8", utf8(`\uFEFF${long("a€😀")}&token=s`), "text/plain"],
  ["UTF-16", utf16(`\uFEFF<a>${long("a😀")}<Password>s</Password>`), "text/xml"],
  ["a code page", latin1(long("é\x80")), "text/plain; charset=windows-1252"],
  ["an unknown charset", utf8(long("a")), "text/plain; charset=unknown"],
  ["bytes that are not UTF-8", latin1(`${long("a")}é`), "text/plain"],
  ["text with a NUL", utf8(`${long("a")}\0`), undefined],
])("a large body of %s is listed as a small one is", (_name, bytes, type) => {
  for (const secrets of [new Secrets(), secretsIn(readableSlices(bytes, type))]) {
    const [{ body, bodyEncoding }, whole] = [listBody(bytes, type, secrets), describeBody(bytes, type, secrets)];
    expect([typeof body, bodyEncoding, joined(slicesOf(body)) === whole.body]).toEqual([
      "object",
      whole.bodyEncoding,
      true,
    ]);
  }
});

test("JSON in pieces is the same JSON, and no piece is large", () => {
  const value = {
    absent: undefined,
    [long("k")]: [undefined, long('"😀\n'), {}, range(30_000).map((id) => ({ id, none: null }))],
    ...JSON.parse('{"__proto__":[1]}'),
  };
  const pieces = [...jsonPieces(value)];
  expect(pieces.join("") === JSON.stringify(value)).toBe(true);
  expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(SLICE_LENGTH * 2);
});

test("a classic listing leaves the same out of a large body as out of a small one", () => {
  const [space, root] = [long("\n"), `<a>${long("€ ")}</a>`];
  const body = `${space}<?xml version="1.0"?>${space}${root}${space}`;
  const listed = (text, omitted) => joined(classicBody({ headers: {}, body: utf8(text) }, omitted));
  expect([
    listed(body, "nothing") === body,
    listed(body, "declaration") === space + root + space,
    listed(body, "declaration and space") === root,
    listed(`<a>${space}`, "nothing") === `&lt;a&gt;${space}`,
  ]).toEqual([true, true, true, true]);
});

test("a cache drops the entries used longest ago to stay within its size", () => {
  const cache = new SizedCache(10, (key) => key.length);
  const made = [];
  for (const key of ["aaaa", "bbbb", "aaaa", "cccc", "aaaa", "bbbb"]) cache.get(key, () => made.push(key));
  expect(made).toEqual(["aaaa", "bbbb", "cccc", "bbbb"]);
});
