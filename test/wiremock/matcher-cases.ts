// Request patterns, each with calls that it matches and calls that it does not. The interop suite holds WireMock's own
// jar to this table, and `npm test` holds edgemock to it.
const cases = [];
const add = (request, hits, misses) => cases.push({ request, hits, misses });
const each = (shape) => (pattern, hits, misses) => add(pattern, hits.map(shape), misses.map(shape));
const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value));

const url = each((path) => ({ path }));
const headers = each((headers) => ({ headers }));
const bodies = each((body) => ({ method: "POST", body: asText(body) }));
const body = (matcher, hits, misses) => bodies({ bodyPatterns: [matcher] }, hits, misses);
const regex = (source, hits, misses) => body({ matches: source }, hits, misses);
const query = (matcher, hits, misses) =>
  each((text) => ({ path: `/?${text}` }))({ queryParameters: { q: matcher } }, hits, misses);
const header = (matcher, hits, misses) =>
  each((value) => ({ headers: value === null ? {} : { "x-a": value } }))({ headers: { "X-A": matcher } }, hits, misses);
const jsonPath = (expression, inner, hits, misses) => body({ matchesJsonPath: { expression, ...inner } }, hits, misses);
const xPath = (expression, inner, hits, misses) => body({ matchesXPath: { expression, ...inner } }, hits, misses);

url({ url: "/a?b=1&c=2" }, ["/a?b=1&c=2"], ["/a?c=2&b=1", "/a", "/A?b=1&c=2"]);
url({ url: "/a%20b" }, ["/a%20b"], ["/a+b", "/a%20b/"]);
url({ urlPath: "/a" }, ["/a", "/a?b"], ["/a/", "/ab", "/%61"]);
url({ urlPath: "/" }, ["/", "/?a"], ["/a"]);
url({ urlPattern: "/a/\\d+\\?b=.*" }, ["/a/1?b=2"], ["/a/1", "/x/a/1?b=2"]);
url({ urlPathPattern: "/a/(?!health)\\w+" }, ["/a/b?c=/"], ["/a/health", "/a/b/c"]);
url({ urlPathTemplate: "/a/{b}/c.d" }, ["/a/1/c.d?e"], ["/a//c.d", "/a/1/2/c.d", "/a/1/c.d/"]);
url({ urlPathTemplate: "/a/**" }, ["/a/b/c", "/a/"], ["/b"]);
url({ urlPathTemplate: "/{a}/{b}", pathParameters: { b: { equalTo: "x%20y" } } }, ["/1/x%20y"], ["/x%20y/1"]);
add({ method: "PUT" }, [{ method: "PUT" }], [{ method: "POST" }]);
add({ method: "GET_OR_HEAD" }, [{ method: "GET" }, { method: "HEAD" }], [{ method: "POST" }]);
add({ scheme: "http", host: { contains: "." }, url: "/a" }, [{ path: "/a" }], [{}]);
add({ scheme: "https" }, [], [{}]);
add({ port: 1 }, [], [{}]);
add({ host: { equalTo: "other" } }, [], [{}]);
add({ clientIp: { equalTo: "192.0.2.1" } }, [], [{}]);

header({ equalTo: "a" }, ["a"], ["A", "a, b", null]);
header({ equalTo: "aB", caseInsensitive: true }, ["Ab"], ["abc"]);
header({ equalTo: "a", contains: "b" }, ["a"], ["b"]);
header({ contains: "b" }, ["abc"], ["B", null]);
header({ doesNotContain: "b" }, ["a", null], ["abc"]);
header({ doesNotMatch: "a.*" }, ["ba", null], ["ab"]);
header({ absent: true }, [null], ["a", ""]);
header({ absent: false }, [null], ["a"]);
header({ anything: "anything" }, ["a", null], []);
header({ not: { equalTo: "a" } }, ["b", null], ["a"]);
header({ or: [{ equalTo: "a" }, { absent: true }] }, ["a", null], ["b"]);
header({ and: [{ contains: "a" }, { contains: "b" }] }, ["ba"], ["a", null]);
header({ hasExactly: [{ equalTo: "a" }, { contains: "b" }] }, [["bb", "a"]], ["a", ["a", "b", "c"], null]);
header({ includes: [{ equalTo: "a" }] }, ["a", ["b", "a"]], ["b", null]);
header({ matchesJsonPath: "$.a" }, ['{"a":1}'], ["a", null]);
header({ matchesXPath: "/a" }, ["<a/>"], ["a", null]);
query({ equalTo: "a b+é" }, ["q=a+b%2B%C3%A9", "q=x&q=a%20b%2B%C3%A9"], ["Q=a+b%2B%C3%A9", "q=a"]);
query({ equalTo: "" }, ["q", "q="], ["r"]);
query({ equalTo: "2024-01-31T10:00:00+02:00" }, ["q=2024-01-31T10:00:00+02:00"], ["q=2024-01-31T10:00:00Z"]);
query({ absent: true }, ["r=1"], ["q"]);
query({ hasExactly: [{ equalTo: "1" }, { equalTo: "2" }] }, ["q=2&q=1"], ["q=1,2", "q=1&q=1", "q=1&q=2&q=3"]);
query({ includes: [{ equalTo: "1" }, { equalTo: "2" }] }, ["q=2&q=3&q=1"], ["q=1"]);
headers(
  { cookies: { a: { equalTo: "1=2" } } },
  [{ cookie: "b=0; a=1=2" }, { cookie: 'a="1=2"' }, { cookie: "a=0;a=1=2" }],
  [{ cookie: "A=1=2" }, {}],
);
headers({ cookies: { a: { absent: true } } }, [{ cookie: "b=1" }, {}], [{ cookie: "a=" }]);
for (const key of ["basicAuth", "basicAuthCredentials"])
  headers(
    { [key]: { username: "a", password: "b" } },
    [{ authorization: "Basic YTpi" }, { authorization: "basic YTpi" }],
    [{ authorization: "Basic ytpi" }, {}],
  );
const form = (body, type = "application/x-www-form-urlencoded") => ({
  method: "POST",
  body,
  headers: { "content-type": type },
});
add(
  { formParameters: { a: { equalTo: "x y" }, b: { absent: true } } },
  [form("a=1&a=x+y")],
  [form("a=x+y&b="), form("a=x+y", "text/plain")],
);

const parts = (...list) =>
  form(
    `${list.map(([name, text]) => `--B\r\nContent-Disposition: form-data; name=${name}\r\nContent-Type: text/plain\r\n\r\n${text}\r\n`).join("")}--B--\r\n`,
    "multipart/form-data; boundary=B",
  );
const [partA, partB] = [
  ['"a"', "1"],
  ['"b"; filename="b.txt"', "2"],
];
const isA = { headers: { "Content-Disposition": { contains: 'name="a"' } }, bodyPatterns: [{ equalTo: "1" }] };
add(
  { multipartPatterns: [{ matchingType: "ANY", ...isA }] },
  [parts(partB, partA)],
  [parts(partB), parts(['"a"', "2"]), form("a=1")],
);
add({ multipartPatterns: [{ matchingType: "ALL", ...isA }] }, [parts(partA)], [parts(partA, partB)]);
add(
  { multipartPatterns: [{ fileName: "b.txt", bodyPatterns: [{ matches: "." }] }] },
  [parts(partA, partB)],
  [parts(partA)],
);
add({ multipartPatterns: [{ fileName: "b.txt" }] }, [parts(partA)], [form("a=1")]);
add(
  { multipartPatterns: [{ matchingType: "ANY", name: "z", bodyPatterns: [{ equalTo: "1" }] }] },
  [parts(partA)],
  [parts(partB)],
);
add({ bodyPatterns: [{ contains: "--B--" }] }, [parts(partA)], [form("a=1")]);

body({ equalTo: "é\n" }, ["é\n"], ["é", ""]);
body({ absent: true }, [""], ["a"]);
body({ binaryEqualTo: "YWI=" }, ["ab"], ["abc", ""]);
bodies({ bodyPatterns: [{ contains: "a" }, { contains: "b" }] }, ["ab"], ["a", "b"]);

regex("a.*", ["a", "a\r\nb"], ["ba", "A"]);
regex("^.*b$", ["a\nb"], ["b\n"]);
regex("(?-s)a.", ["ab", "a😀"], ["a\r", "a\u2028"]);
regex("a$\\s", ["a\n"], ["a "]);
regex("(?m).*^b$.*", ["a\r\nb\r\nc"], ["ab\nc"]);
regex("(?i)aé(?-i:b)", ["Aéb"], ["AÉb", "aéB"]);
regex("(?iu)[é]|[^a-z]b", ["É", "1B"], ["e", "Ab"]);
regex("(?x) a\\ b # c\n [ d e ]+", ["a bde"], ["a b d"]);
regex("[a-f&&[^cd]][x[0-9]][]-]", ["a1]", "fx-"], ["c1]"]);
regex("\\p{Alpha}\\p{L}\\P{Lu}\\p{IsGreek}\\p{Punct}\\pN", ["aééλ_1"], ["éééλ_1", "aéÉλ_1"]);
regex("\\h\\v\\s\\R\\S", ["\t\f\v\r\nx"], ["h\f\v\r\nx", "\t\f\u00a0\nx"]);
regex("\\Qa.*\\E\\x41\\u0042\\0103\\cI\\x{1F600}\\uD83D\\uDE00\\-", ["a.*ABC\t😀😀-"], ["abbABC\t😀😀-"]);
regex(".*\\bb\\b.*", ["a b é"], ["ab", "éb"]);
regex("(?=.*a)(?=.*b)(?!.*c).*", ["ba"], ["a", "abc"]);
regex("((?!ab).)*", ["ba", "aacb"], ["aab"]);
regex(".*(?<=a|bc)d(?<!xad)", ["ad", "bcd"], ["cd", "xad"]);
regex("<(\\w+)>(?<t>.*?)\\k<t></\\1>", ["<a>xx</a>"], ["<a>xx</b>", "<a>xy</a>"]);
regex("a*+[ab]|(?>cd|c)d", ["aab", "cdd"], ["aa", "cd"]);
regex("(a?)*(?=b)(b{1,2}?|c){2,3}", ["bb", "aabcbb"], ["b", "bccc"]);
regex("a{1001}", ["a".repeat(1001)], ["a".repeat(1000)]);

body(
  { equalToJson: { a: 1, b: [1, 2], c: null } },
  ['{"c":null,"b":[1,2],"a":1.0}', "{'a':1,/**/'b':[1,2],'c':null}"],
  [
    { a: 1, b: [2, 1], c: null },
    { a: "1", b: [1, 2], c: null },
    { a: 1, b: [1, 2] },
    { a: 1, b: [1, 2], c: null, d: 1 },
    "a",
    "",
  ],
);
body(
  { equalToJson: '{"a":12345678901234567890}' },
  ['{"a":12345678901234567890}'],
  ['{"a":12345678901234567891}', { a: "12345678901234567890" }],
);
body(
  { equalToJson: "[1,1,[2,3]]", ignoreArrayOrder: true },
  [[[3, 2], 1, 1]],
  [
    [1, [2, 3], [2, 3]],
    [1, 1, 1, [2, 3]],
  ],
);
body(
  { equalToJson: { a: [1, { b: 2 }] }, ignoreExtraElements: true },
  [{ a: [1, { b: 2, c: 3 }, 4], d: 5 }],
  [{ a: [0, 1, { b: 2 }] }, { a: [1] }],
);
body(
  { equalToJson: [{ a: 1 }, { a: 1, b: 2 }], ignoreArrayOrder: "true", ignoreExtraElements: true },
  [[{ a: 1, b: 2 }, 0, { a: 1 }]],
  [[{ a: 1, b: 2 }, 0]],
);
const unit = (name) => `\${json-unit.${name}}`;
body({ equalToJson: { a: unit("ignore"), b: unit("ignore-element") } }, [{ a: null }, { a: [], b: {} }], [{ b: 1 }]);
body(
  { equalToJson: [unit("any-string"), unit("any-number"), "#{json-unit.any-boolean}"] },
  [["", 1.5, false]],
  [
    [1, 1, true],
    ["", "1", true],
    ["", 1, null],
  ],
);
body({ equalToJson: { a: `${unit("regex")}[a-z]\\d+` } }, [{ a: "a12" }], [{ a: "a12b" }, { a: 1 }]);

body(
  { matchesJsonPath: "$.a" },
  [{ a: false }, { a: "" }, { a: [0] }],
  [{ a: null }, { a: [] }, { a: {} }, {}, "<a/>", ""],
);
body({ matchesJsonPath: "$[?(@.a == 1)]" }, [{ a: 1 }, [{ a: 1 }], { a: "1" }], [{ a: 2 }, {}]);
body(
  { matchesJsonPath: "$.a[?(@.b =~ /x.*/i && @.c > 1.5)]" },
  [{ a: [{ b: "Xy", c: 2 }] }, { a: { b: "x", c: 2 } }],
  [{ a: [{ b: "yx", c: 2 }] }],
);
body({ matchesJsonPath: "$[?(@.a.size() == 2)]" }, [{ a: [1, 2] }], [{ a: [1] }]);
body({ matchesJsonPath: "$..a" }, [{ b: [{ a: 1 }] }], [{ b: 1 }]);
jsonPath("$.a", { equalTo: "1" }, [{ a: 1 }, { a: "1" }, { a: [2, 1] }], ['{"a":1.0}', {}]);
jsonPath("$..a", { contains: "x" }, [[{ a: "y" }, { a: "x" }], [{ a: { x: 1 } }]], [[{ a: "y" }]]);
jsonPath("$.a", { absent: true }, [{}, { a: null }, { a: [] }, "", "x"], [{ a: 0 }, "<a/>", "{bad"]);
jsonPath("$.a", { doesNotMatch: "x" }, [{ a: "y" }], [{ a: "x" }, {}]);
jsonPath("$.a", { or: [{ absent: true }, { equalTo: "x" }] }, [{ a: "x" }], [{ a: "y" }, {}]);
jsonPath("$.a", { equalToJson: "[1,2]", ignoreArrayOrder: true }, [{ a: [2, 1] }], [{ a: [1] }]);
jsonPath("$.a", { matchesJsonPath: "$.b" }, [{ a: { b: 1 } }, { a: '{"b":1}' }], [{ a: { c: 1 } }]);

const schema = {
  type: "object",
  required: ["a"],
  properties: { a: { $ref: "#/$defs/a" }, pattern: { format: "date" } },
  $defs: { a: { pattern: "^(?!b)\\w" } },
};
body({ matchesJsonSchema: JSON.stringify(schema) }, [{ a: "ab", pattern: "x" }], [{ a: "ba" }, {}, "a", ""]);
body(
  { matchesJsonSchema: { patternProperties: { "^x.": { type: "integer" } }, additionalProperties: false } },
  [{ "x.": 1 }],
  [{ xa: "1" }, { y: 1 }],
);
header({ matchesJsonSchema: { type: "string", format: "date" }, schemaVersion: "V7" }, ["2024-01-31"], ["x", null]);
header({ matchesJsonSchema: { type: "string", maxLength: 2 } }, ["12", "ab"], ["123"]);
header(
  { matchesJsonSchema: { type: "number", maximum: 2, exclusiveMaximum: true }, schemaVersion: "V4" },
  ["1"],
  ["2", "a"],
);

const xml = (expected, options, hits, misses) => body({ equalToXml: expected, ...options }, hits, misses);
xml(
  '<a x="1" y="2"><b>t u</b><c/></a>',
  {},
  ['<?xml version="1.0"?>\n<a y="2" x="1">\n <!-- n --><c></c><b> t u </b></a>'],
  [
    '<a x="1"><b>t u</b><c/></a>',
    '<a x="1" y="2"><b>t  u</b><c/></a>',
    '<a x="1" y="2"><b>t u</b><c/><c/></a>',
    "a",
    "",
  ],
);
xml("<a><b>1</b><b>2</b></a>", {}, ["<a><b>1</b><b>2</b></a>"], ["<a><b>2</b><b>1</b></a>"]);
xml(
  "<a><b>1</b><b>2</b></a>",
  { ignoreOrderOfSameNode: true },
  ["<a><b>2</b><b>1</b></a>"],
  ["<a><b>1</b><b>1</b></a>"],
);
const [prefixed, respelt, other] = [
  '<p:a xmlns:p="urn:1"><p:b/></p:a>',
  '<q:a xmlns:q="urn:1"><b xmlns="urn:1"/></q:a>',
  '<p:a xmlns:p="urn:2"><p:b/></p:a>',
];
xml(prefixed, {}, [respelt], [other, "<a><b/></a>"]);
xml(prefixed, { namespaceAwareness: "STRICT" }, [respelt], [other]);
xml(prefixed, { namespaceAwareness: "NONE" }, [prefixed], [respelt, other]);
xml("<a><b/></a>", {}, [prefixed, '<a xmlns="urn:1"><b/></a>'], ["<a><c/></a>"]);
xml("<a><b/></a>", { namespaceAwareness: "STRICT" }, ["<a><b/></a>", prefixed], ["<a/>"]);
const legacy = { namespaceAwareness: "LEGACY" };
xml(prefixed, legacy, [respelt, other, "<a><b/></a>", '<a xmlns="urn:2"><b/></a>'], ["<a><c/></a>"]);
xml(
  '<a xmlns="urn:1"><b/></a>',
  legacy,
  ['<p:a xmlns:p="urn:2" xmlns="urn:1"><p:b/></p:a>'],
  [prefixed, "<a><b/></a>", '<a xmlns="urn:2"><b/></a>', '<a xmlns="urn:1"><b xmlns=""/></a>'],
);
xml('<a xmlns="urn:1"/>', { ...legacy, exemptedComparisons: ["NAMESPACE_URI"] }, ["<a/>"], ["<b/>"]);
xml(
  '<a xmlns:p="urn:1" p:x="1"/>',
  legacy,
  ['<a xmlns:p="urn:2" p:x="1"/>'],
  ['<a xmlns:q="urn:1" q:x="1"/>', '<a x="1"/>', '<a xmlns:p="urn:1" p:x="2"/>'],
);
const located = (at) => `<a xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="urn:1 ${at}"/>`;
xml(located("a"), { ...legacy, exemptedComparisons: ["SCHEMA_LOCATION"] }, [located("a")], [located("b")]);
xml(prefixed, { exemptedComparisons: ["NAMESPACE_URI"] }, [other, "<a><b/></a>"], ["<a><c/></a>"]);
xml(
  '<a x="1">1</a>',
  { exemptedComparisons: ["TEXT_VALUE", "ATTR_VALUE"] },
  ['<a x="2">2</a>'],
  ['<a y="1">1</a>', '<a x="1"/>'],
);
const holder = (name) => `\${xmlunit.${name}}`;
xml(
  `<a x="${holder("ignore")}">${holder("ignore")}</a>`,
  { enablePlaceholders: true },
  ['<a x="1">2</a>', '<a x="1"/>', "<a>2</a>", "<a><b/></a>"],
  ['<a x="1" y="1">2</a>', "<a><b/><c/></a>"],
);
xml(`<a>${holder("ignore")}</a>`, {}, [`<a>${holder("ignore")}</a>`], ["<a>1</a>"]);
xml(
  `<a><b>${holder("isNumber")}</b><c>${holder("matchesRegex(^x\\d)")}</c></a>`,
  { enablePlaceholders: true },
  ["<a><b>-1.5</b><c>x12</c></a>"],
  ["<a><b>n</b><c>x1</c></a>", "<a><b>1</b><c>y1</c></a>"],
);
xml(
  `<a>${holder("isDateTime(dd.MM.yyyy)")}</a>`,
  { enablePlaceholders: true },
  ["<a>31.01.2024</a>"],
  ["<a>2024-01-31</a>"],
);
xml(
  "<a>[[xmlunit.ignore]]</a>",
  { enablePlaceholders: true, placeholderOpeningDelimiterRegex: "\\[\\[", placeholderClosingDelimiterRegex: "]]" },
  ["<a>1</a>"],
  ["<b>1</b>"],
);

body({ matchesXPath: "/a/b[@x='1' and . = 't']" }, ['<a><b x="1">t</b></a>'], ['<a><b x="2">t</b></a>', "a", ""]);
body({ matchesXPath: "/a/b" }, [prefixed, '<a xmlns="urn:1"><b/></a>'], ["<a/>"]);
body({ matchesXPath: "//*[local-name()='b']" }, [prefixed], ["<a/>"]);
body({ matchesXPath: "/n:a/n:b", xPathNamespaces: { n: "urn:1" } }, [prefixed, respelt], [other, "<a><b/></a>"]);
body({ matchesXPath: "/n:a/b", xPathNamespaces: { n: "urn:1" } }, ['<p:a xmlns:p="urn:1"><b/></p:a>'], [prefixed]);
body({ matchesXPath: "/p:a/p:b" }, [], [prefixed]);
body({ matchesXPath: "count(//b) = 2" }, ["<a><b/><b/></a>", "<a><b/></a>"], ["a"]);
xPath("//b/text()", { contains: "x" }, ["<a><b>y</b><b>x</b></a>"], ["<a><b>y</b></a>", "<a/>"]);
xPath("//b", { equalTo: "<b>x</b>\n" }, ["<a><b>x</b></a>"], ["<a><b>y</b></a>"]);
xPath("//b", { contains: "<c>" }, ["<a><b><c>x</c></b></a>"], ["<a><b>y</b></a>"]);
xPath("//b/@x", { equalTo: "1" }, ['<a><b x="1"/></a>'], ['<a><b x="2"/></a>']);
xPath("//b", { equalToXml: "<b><c>1</c></b>" }, ["<a><b><c>1</c></b></a>"], ["<a><b><c>2</c></b></a>"]);
xPath("//b", { absent: true }, [], ["<a/>", "<a><b/></a>"]);
xPath("count(//b)", { equalTo: "2" }, ["<a><b/><b/></a>"], ["<a/>"]);
xPath("string(//b)", { equalTo: "x" }, ["<a><b>x</b></a>"], ["<a/>"]);

const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();
header(
  { before: "2024-01-31T10:00:00Z" },
  ["2024-01-31T11:00:00+02:00", "2024-01-31", "Tue, 15 Jun 2021 15:16:17 GMT"],
  ["2024-01-31T10:00:00Z", "x", null],
);
header(
  { after: "2024-01-31T10:00:00" },
  ["2024-01-31T11:00:00+02:00", "2024-01-31T10:00:00.001"],
  ["2024-01-31T09:00:00-05:00"],
);
header({ equalToDateTime: "2024-01-31T10:00:00+01:00" }, ["2024-01-31T09:00:00Z"], ["2024-01-31T10:00:00Z"]);
header({ equalToDateTime: "2024-01-31", actualFormat: "dd/MM/yyyy" }, ["31/01/2024"], ["30/01/2024", "2024-01-31"]);
header({ equalToDateTime: "1970-01-01T00:01:00Z", actualFormat: "unix" }, ["60"], ["60000"]);
header(
  { equalToDateTime: "2024-01-01T00:00:00Z", truncateActual: "first day of month" },
  ["2024-01-31T10:00:00Z"],
  ["2024-02-01T00:00:00Z"],
);
header({ after: "now" }, [inDays(1)], [inDays(-1)]);
header({ before: "now -3 days" }, [inDays(-4)], [inDays(-2)]);
header({ before: "now", expectedOffset: 3, expectedOffsetUnit: "DAYS" }, [inDays(2)], [inDays(4)]);
header(
  { after: "now +1 years", truncateExpected: "first day of year", applyTruncationLast: true },
  [inDays(367)],
  [inDays(-1)],
);

export const MATCHER_CASES = cases;
