// One multipart call, and what a template reads from its parts. The interop suite holds WireMock's own jar to this, and
// `npm test` holds edgemock to it.

/** A part's name, Content-Type and bytes (one for each character), then its `binary`, `body` and `bodyAsBase64`. */
const PARTS = [
  ["text", "text/plain", "h\xc3\xa9", "false hé aMOp"],
  ["json", "application/hal+json", "{}", "false {} e30="],
  ["untyped", undefined, "hi", "true hi aGk="],
  ["image", "image/png; note=text", "\xffA", "true \uFFFDA /0E="],
  ["latin", "text/plain; charset=iso-8859-1", "\xe9", "false \uFFFD 6Q=="],
];

const written = PARTS.map(([name, type, bytes]) => {
  const typeLine = type ? `Content-Type: ${type}\r\n` : "";
  return `--B\r\nContent-Disposition: form-data; name="${name}"\r\n${typeLine}\r\n${bytes}\r\n`;
});
const members = "{{name}} {{binary}} {{body}} {{bodyAsBase64}}";

export const PARTS_CASE = {
  headers: { "content-type": "multipart/form-data; boundary=B" },
  body: Uint8Array.from(`${written.join("")}--B--\r\n`, (character) => character.charCodeAt(0)),
  template: PARTS.map(([name]) => `{{#with request.parts.${name}}}${members}{{/with}}`).join("\n"),
  expected: PARTS.map(([name, , , read]) => `${name} ${read}`).join("\n"),
};
