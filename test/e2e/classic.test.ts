import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readClassicServices } from "../../src/compiler/classic.ts";
import { parseMessage } from "../../src/xml/document.ts";
import { childElements } from "../../src/xml/tree.ts";
import { sequence, wsdl } from "../support/contracts.ts";
import { envelope, latin1, SOAP12, texts, uniqueName } from "../support/http.ts";
import { edgemock, folderWith, serve } from "../support/server.ts";

const PROPERTIES = `# comment
! another
owner=an unrelated key
header_spellings = aHeader , X-Trace-Id,
SERVICE[0].NAME = soap
SERVICE[0].OPERATION[0].INPUT_MESSAGE: ping   
SERVICE[0].OPERATION[0].DEFAULT_RESPONSE=replies/\\
    caf\\u00e9.xml
SERVICE[0].OPERATION[4].INPUT_MESSAGE=strict
SERVICE[0].OPERATION[4].NAMESPACE=urn:a, urn:b
SERVICE[3].NAME=rest
SERVICE[3].TYPE=REST
SERVICE[3].OPERATION[0].HTTP_METHOD=GET
SERVICE[3].OPERATION[0].DEFAULT_RESPONSE=file.bin
SERVICE[3].OPERATION[0].DEFAULT_RESPONSE_CONTENT_TYPE=application/pdf
SERVICE[3].OPERATION[0].BINARY=true
SERVICE[3].OPERATION[1].HTTP_METHOD=POST
SERVICE[3].OPERATION[1].DEFAULT_RESPONSE_CODE=201
SERVICE[3].OPERATION[1].DEFAULT_RESPONSE_HEADERS=A:1,Location:http://x/1
SERVICE[3].OPERATION[2].HTTP_METHOD=PUT
SERVICE[3].OPERATION[2].DEFAULT_RESPONSE_CODE=0
SERVICE[4].NAME=pathé
SERVICE[4].HEADER_SPELLINGS=*, AHEADER
SERVICE[4].ENABLE_RESOURCE_PATHS=true
SERVICE[4].IGNORE_XML_DECLARATION=false
SERVICE[4].OPERATION[0].HTTP_METHOD=POST
SERVICE[5].NAME=sampled
SERVICE[5].WSDL=a.wsdl
SERVICE[6].NAME=overridden
SERVICE[6].WSDL=a.wsdl
SERVICE[6].OPERATION[0].INPUT_MESSAGE=Item
SERVICE[6].OPERATION[0].DEFAULT_RESPONSE=replies/café.xml
`;
const DEFAULT = latin1("<é not well-formed");
const BINARY = latin1("\x00\xff\xfe");
const folder = folderWith({
  "ws-mock.properties": latin1(PROPERTIES),
  "replies/café.xml": DEFAULT,
  "file.bin": BINARY,
  "a.wsdl": wsdl(sequence("Item", "")),
});
const server = await serve(["--dir", folder]);

/** A classic suite's view of one operation, isolated by its base URL alone. */
function suite(service, operation, base = `/mock/runs/${uniqueName()}`) {
  const S = `${base}/services/${service}`;
  const O = `${S}/operations/${operation}`;
  return {
    S,
    O,
    ping: (body = envelope("<ping/>"), type = "text/xml") =>
      server.send("POST", `${S}/endpoint`, body, { "Content-Type": type }),
    add: (body, query = "", headers = {}) => server.send("POST", `${O}/responses${query}`, Buffer.from(body), headers),
    list: async (name) => (await server.must("GET", `${O}/${name}`)).text,
  };
}

async function replies({ ping }, count) {
  const seen = [];
  while (seen.length < count) seen.push((await ping()).text.replace(/.*not well-formed/, "default"));
  return seen;
}

describe("properties", () => {
  test("a default is its file byte for byte, as text/xml with no charset added", async () => {
    const { status, headers, bytes } = await suite("SOAP/soap").ping();
    expect([status, headers.get("content-type"), bytes]).toEqual([200, "text/xml", DEFAULT]);
  });

  test("code, headers, content type and BINARY", async () => {
    const { S } = suite("REST/rest");
    const post = await server.send("POST", `${S}/endpoint`);
    expect([post.status, post.text, post.headers.get("a"), post.headers.get("location")]).toEqual([
      201,
      "",
      "1",
      "http://x/1",
    ]);
    const get = await server.send("GET", `${S}/endpoint`);
    expect([get.bytes, get.headers.get("content-type"), get.headers.get("content-disposition")]).toEqual([
      BINARY,
      "application/pdf",
      "attachment; filename=file.bin",
    ]);
  });

  test("operations come from the WSDL, and listed ones override it", async () => {
    expect((await suite("SOAP/sampled").ping(envelope("<Item/>"))).text).toContain("ns1:Item");
    expect((await suite("SOAP/overridden").ping(envelope("<Item/>"))).bytes).toEqual(DEFAULT);
  });

  test.each([
    ['<strict xmlns="urn:b"/>', 200, ""],
    ["<strict/>", 500, "Message doesn't contain namespace"],
    ['<strict xmlns="urn:c"/>', 500, "The namespace of message doesn't match"],
  ])("NAMESPACE answers %s with %i", async (payload, status, words) => {
    expect(await suite("SOAP/soap").ping(envelope(payload))).toMatchObject({
      status,
      text: words ? expect.stringContaining(words) : "",
    });
  });

  test.each([
    ["SERVICE[0].NAME=a\nSERVICE[0].TYPE=GRPC", /:2: SERVICE\[0\]\.TYPE is "GRPC"/],
    ["SERVICE[0].NAME=a\n\nSERVICE[0].WSLD=a", /:3: .*Did you mean "WSDL"/],
    ["SERVICE[0].NAME=a\nSERVICE[0].WSDL=gone.wsdl", /:2: .*"gone\.wsdl", which is missing/],
    ["SERVICE[0].TYPE=REST", /:1: SERVICE\[0\]\.NAME is missing/],
  ])("%j stops the start with its line", async (text, reason) => {
    const { code, stderr } = await edgemock([
      "serve",
      "--port",
      "0",
      "--dir",
      folderWith({ "ws-mock.properties": text }),
    ]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(new RegExp(`ws-mock\\.properties${reason.source}`))]);
  });
});

describe("header names", () => {
  const usual = [
    "Authorization",
    "Content-MD5",
    "ETag",
    "SOAPAction",
    "WWW-Authenticate",
    "X-Request-ID",
    "traceparent",
  ];
  const sent = [...usual, "aHeader", "X-Trace-Id"];
  const lowerCase = usual.map((name) => name.toLowerCase());

  test.each([
    ["rest", "", sent],
    ["pathé", "", [...lowerCase, "AHEADER", "X-Trace-Id"]],
    ["rest", "?headerSpellings=*,aheader", [...lowerCase, "aheader"]],
  ])("of %s%s", async (name, query, expected) => {
    const { S, list } = suite(`REST/${name}`, "POST");
    await server.send("POST", `${S}/endpoint`, "<a/>", Object.fromEntries(sent.map((header) => [header, "1"])));
    for (const listing of ["recorded-request-headers", "recorded-full-requests"]) {
      expect(texts(await list(listing + query), "name")).toEqual(expect.arrayContaining(expected));
    }
  });

  test.each([
    ["HEADER_SPELLINGS=a;b", /HEADER_SPELLINGS is wrong: "a;b" is no header name/],
    ["HEADER_SPELLING=a", /Use HEADER_SPELLINGS/],
  ])("%s is an error", (line, message) => {
    expect(() => readClassicServices("p", new Map([["p", latin1(line)]]))).toThrow(message);
  });
});

test("control routes take either type, and code 0 is the default status", async () => {
  const base = `/runs/${uniqueName()}`;
  const [own, other] = [suite("REST/rest", "POST", base), suite("SOAP/rest", "POST", base)];
  await other.add("<made/>", "?code=0");
  await server.must("PUT", `${other.O}/responses/2?code=0`, "<second/>");
  for (const text of ["<made/>", "<second/>"]) expect(await own.ping("<a/>")).toMatchObject({ status: 201, text });
  expect(await other.list("recorded-requests")).toBe("<recorded-requests><a/><a/></recorded-requests>");
  expect((await server.must("GET", other.O)).text).toContain(`${own.O}/init`);
  await server.must("POST", `${other.S}/POST/init`);
  expect(await own.list("recorded-requests")).not.toContain("<a/>");
  await server.must("POST", `${base}/services/REST/soap/operations/ping/init`);
  expect((await server.send("PUT", `${own.S}/endpoint`)).status).toBe(200);
});

describe("endpoints", () => {
  test("HEAD goes to the GET operation", async () => {
    const { S, list } = suite("REST/rest", "GET");
    const { status, headers, text } = await server.send("HEAD", `${S}/endpoint/7`);
    expect([status, headers.get("content-type"), text]).toEqual([200, "application/pdf", ""]);
    expect(texts(await list("recorded-full-requests"), "method")).toEqual(["HEAD"]);
  });

  test("a trailing slash and matrix parameters are no part of a resource id", async () => {
    const { S, list } = suite("REST/rest", "GET");
    for (const id of ["7/", "7;v=1", "7;v=1;w/", "7/;v=1", "7%3Bv"]) await server.must("GET", `${S}/endpoint/${id}`);
    expect(texts(await list("recorded-resource-ids"), "recorded-resource-id")).toEqual(["7", "7", "7", "7", "7;v"]);
  });

  test.each([
    "SOAP/nope/endpoint",
    "GRPC/soap/endpoint",
    "GRPC/soap/operations/ping/init",
    "SOAP/rest/endpoint",
    "SOAP/rest/7/init",
    "REST/soap/endpoint",
    "SOAP/soap/operations/nope/init",
    "SOAP/soap/nope/init",
    "REST/pathé/operations/GET/responses",
  ])("%s is a 404", async (path) => {
    expect((await server.send("POST", `/services/${path}`)).status).toBe(404);
  });

  test.each([
    ["text/xml", envelope("<ping/>")],
    ["application/xml", envelope("<ping/>")],
    ["application/soap+xml", envelope("<ping/>", { namespace: SOAP12 })],
    [
      'multipart/related; type="application/xop+xml"; boundary="u:1"',
      `--u:1\r\nContent-Type: application/xop+xml\r\n\r\n${envelope("<ping/>")}\r\n--u:1--`,
    ],
  ])("SOAP takes %s", async (type, body) => {
    const { ping, list } = suite("SOAP/soap", "ping");
    expect((await ping(body, type)).bytes).toEqual(DEFAULT);
    expect(await list("recorded-requests")).toMatch(/^<recorded-requests><s:Envelope.*<ping\/>/);
  });

  test.each(["wsdl", "endpoint?wsdl", "endpoint?WSDL"])("the WSDL is at %s", async (path) => {
    expect(parseMessage((await server.must("GET", `/services/SOAP/sampled/${path}`)).text).name).toBe("definitions");
  });

  test("REST takes a resource id, with or without /endpoint, and no path unless they are on", async () => {
    const ids = suite("REST/rest", "POST");
    for (const path of ["/endpoint/a%20b", "/id2", ""]) await server.must("POST", ids.S + path);
    expect(await ids.list("recorded-resource-ids")).toBe(
      `<recorded-resource-ids>${["a b", "id2", ""].map((id) => `<recorded-resource-id>${id}</recorded-resource-id>`).join("")}</recorded-resource-ids>`,
    );
    const paths = suite("REST/pathé", "POST");
    await server.must("POST", `${paths.S}/endpoint/a/b`);
    expect(await paths.list("recorded-resource-paths")).toBe(
      "<recorded-resource-paths><recorded-resource-path>a/b</recorded-resource-path></recorded-resource-paths>",
    );
    for (const [method, path] of [
      ["POST", `${ids.S}/endpoint/a/b`],
      ["GET", `${ids.O}/recorded-resource-paths`],
      ["GET", `${paths.O}/recorded-resource-ids`],
    ]) {
      expect((await server.send(method, path)).status).toBe(404);
    }
  });

  test("a method with no operation is a 405 with Allow", async () => {
    const { status, headers } = await server.send("DELETE", "/services/REST/rest/endpoint/1");
    expect([status, headers.get("allow")]).toEqual([405, "GET, POST, PUT"]);
  });

  test.each(["POST", "PUT"])("the multipart endpoint takes %s, and lists the first text part", async (method) => {
    const { S, list } = suite("REST/rest", method);
    const form = new FormData();
    form.append("file", new Blob([BINARY], { type: "image/png" }));
    form.append("first", "<a/>");
    form.append("second", "b");
    await server.must(method, `${S}/multipart-endpoint/7`, form);
    expect([
      await list("recorded-requests"),
      texts(await list("recorded-resource-ids"), "recorded-resource-id"),
    ]).toEqual(["<recorded-requests><a/></recorded-requests>", ["7"]]);
    expect((await server.send("GET", `${S}/multipart-endpoint`)).status).toBe(405);
  });
});

describe("set-up", () => {
  test("a reply goes to the next call that has none, and past the queue the default answers", async () => {
    const operation = suite("SOAP/soap", "ping");
    await operation.ping();
    for (const body of ["a", "b"]) expect(await operation.add(body)).toMatchObject({ status: 200, text: "" });
    expect(await replies(operation, 3)).toEqual(["a", "b", "default"]);
  });

  test("PUT sets the reply to call n, restarts the count and keeps the journal", async () => {
    const operation = suite("SOAP/soap", "ping");
    await operation.ping();
    expect(await server.send("PUT", `${operation.O}/responses/2?code=202`, "second")).toMatchObject({
      status: 200,
      text: "",
    });
    await operation.add("third");
    expect(await replies(operation, 4)).toEqual(["default", "second", "third", "default"]);
    expect(childElements(parseMessage(await operation.list("recorded-requests")))).toHaveLength(5);
  });

  test.each(["operations/ping/init", "ping/init"])(
    "%s clears the queue, count and journal, of that run alone",
    async (path) => {
      const [a, b] = [suite("SOAP/soap", "ping"), suite("SOAP/soap", "ping")];
      for (const operation of [a, b]) for (const body of ["one", "two"]) await operation.add(body);
      await a.ping();
      expect(await server.send("POST", `${a.S}/${path}`)).toMatchObject({ status: 200, text: "" });
      expect(await a.list("recorded-requests")).toBe("<recorded-requests></recorded-requests>");
      expect([await replies(a, 2), await replies(b, 2)]).toEqual([
        ["default", "default"],
        ["one", "two"],
      ]);
    },
  );

  test.each([
    [{}, "text/xml"],
    [{ "Content-Type": "application/x-www-form-urlencoded" }, "text/xml"],
    [{ "Content-Type": "application/json" }, "application/json"],
    [{ "Content-Type": "text/xml;charset=ISO-8859-1" }, "text/xml;charset=ISO-8859-1"],
  ])("a body given with %j is sent byte for byte as %s", async (given, type) => {
    const { add, ping } = suite("SOAP/soap", "ping");
    await add(
      DEFAULT.subarray(0, 3),
      "?code=503&headers=Retry-After:5,Link:http://a:1/b,Cache-Control:no-cache, no-store",
      given,
    );
    const { status, headers, bytes } = await ping();
    expect([
      status,
      bytes,
      ...["content-type", "retry-after", "link", "cache-control"].map((name) => headers.get(name)),
    ]).toEqual([503, DEFAULT.subarray(0, 3), type, "5", "http://a:1/b", "no-cache, no-store"]);
  });

  test("with no code, a reply has its operation's; a 204 drops its body", async () => {
    const { add, S } = suite("REST/rest", "POST");
    await add("a");
    await add("b", "?code=204");
    expect([await server.send("POST", S), await server.send("POST", S)]).toMatchObject([
      { status: 201, text: "a" },
      { status: 204, text: "" },
    ]);
  });

  test.each([
    ["?headers=Content-Encoding:gzip", {}],
    ["", { "Content-Encoding": "gzip" }],
  ])("gzipped bytes are sent compressed once", async (query, headers) => {
    const { add, ping } = suite("SOAP/soap", "ping");
    await add(gzipSync("inflated"), query, headers);
    expect((await ping()).text).toBe("inflated");
  });

  test.each([
    "?code=abc",
    "?code=199",
    "?code=600",
    "?delay=-1",
    "?delay=soon",
    "?headers=NoColon",
    "?headers=A:1%0D%0AB:2",
    "/0",
    "/x",
    "/1?code=1",
  ])("responses%s is a 400 that changes nothing", async (rest) => {
    const operation = suite("SOAP/soap", "ping");
    await operation.add("spent");
    await operation.ping();
    expect(
      (await server.send(rest.startsWith("/") ? "PUT" : "POST", `${operation.O}/responses${rest}`, "bad")).status,
    ).toBe(400);
    expect(await replies(operation, 1)).toEqual(["default"]);
  });

  test("a call is recorded before its delay", async () => {
    const { add, ping, list } = suite("SOAP/soap", "ping");
    await add("late", "?delay=300");
    // The call ends with the server.
    const call = ping().catch(String);
    await expect.poll(() => list("recorded-requests")).toContain("<ping/>");
    expect(await Promise.race([call, "still waiting"])).toBe("still waiting");
  });

  test("a reset during a call's delay forgets the call, which is still answered", async () => {
    const { add, ping, list, O } = suite("SOAP/soap", "ping");
    await add("late", "?delay=1");
    const call = ping();
    await expect.poll(() => list("recorded-requests")).toContain("<ping/>");
    await server.must("POST", `${O}/init`);
    expect((await call).text).toBe("late");
    expect(await list("recorded-requests")).not.toContain("ping");
  });
});

describe("verification", () => {
  const DECLARATION = '<?xml version="1.0"?>';

  test("bodies are inline, oldest first, or escaped where they are not well-formed", async () => {
    const { S, O, list } = suite("REST/rest", "POST");
    for (const body of [`${DECLARATION}<a>é</a>`, '{"a":"<"}', `${DECLARATION}${DECLARATION}<b/>`])
      await server.must("POST", S, body);
    const items = ["<a>é</a>", '{"a":"&lt;"}', `${'&lt;?xml version="1.0"?&gt;'.repeat(2)}&lt;b/&gt;`];
    expect(await list("recorded-requests")).toBe(`<recorded-requests>${items.join("")}</recorded-requests>`);
    expect(await list("recorded/requests?requestElement=x")).toBe(
      `<requests>${items.map((item) => `<x>${item}</x>`).join("")}</requests>`,
    );
    expect((await server.must("GET", `${O}/recorded-requests`)).headers.get("content-type")).toMatch(/^text\/xml/);
    expect((await server.send("GET", `${O}/recorded-requests?requestElement=a><b`)).status).toBe(400);
  });

  test("declarations stay where IGNORE_XML_DECLARATION is false", async () => {
    const { S, list } = suite("REST/pathé", "POST");
    await server.must("POST", S, `${DECLARATION}<a/>`);
    expect(await list("recorded-requests")).toContain(`${DECLARATION}<a/>`);
  });

  test("parameters, headers and full requests", async () => {
    const { S, list } = suite("REST/rest", "PUT");
    await server.must("PUT", `${S}/7?a=1&b=]]%3E`, "<a/>", { "X-Mixed": "<v>", "Accept-Encoding": "identity" });
    const query = "a=1&amp;b=]]%3E";
    const header = "<header><name>X-Mixed</name><value>&lt;v&gt;</value></header>";
    expect(await list("recorded-request-params")).toBe(
      `<recorded-request-params><recorded-request-param>${query}</recorded-request-param></recorded-request-params>`,
    );
    const headers = await list("recorded-request-headers");
    expect(headers).toMatch(
      new RegExp(`^<recorded-request-headers><single-request-recorded-headers>.*<value>identity<.*${header}`),
    );
    expect(headers).not.toMatch(/cf-|mf-/i);
    expect(await list("recorded-full-requests")).toMatch(
      /^<recorded-full-requests><request><method>PUT<\/method><resource>7<\/resource><query>a=1&amp;b=.*<\/query><headers>.*X-Mixed.*<\/headers><body><a\/><\/body><\/request>/,
    );
  });
});

describe("discovery", () => {
  const attributesOf = ({ attributes }) => Object.fromEntries(attributes.map(({ name, value }) => [name, value]));
  async function read(path) {
    const { headers, text } = await server.must("GET", path);
    expect(headers.get("content-type")).toBe("application/xml");
    return parseMessage(text);
  }

  test("/services lists each service, with links that keep the prefix", async () => {
    const root = await read("/mock/runs/r/services");
    const [inner] = childElements(root, "services");
    const [soap, rest, ...others] = childElements(inner, "service");
    const base = `${server.base}/mock/runs/r/services`;
    expect([root.name, others.length]).toEqual(["services", 3]);
    expect(attributesOf(soap)).toEqual({
      name: "soap",
      type: "SOAP",
      "endpoint-uri": `${base}/SOAP/soap/endpoint`,
      "wsdl-uri": `${base}/SOAP/soap/wsdl`,
    });
    expect(attributesOf(rest)["multipart-endpoint-uri"]).toBe(`${base}/REST/rest/multipart-endpoint`);
    expect(childElements(childElements(soap, "operations")[0], "operation-ref").map(attributesOf)).toEqual(
      ["ping", "strict"].map((name) => ({ name, uri: `${base}/SOAP/soap/operations/${name}` })),
    );
  });

  test.each([
    ["SOAP/soap", "ping", []],
    ["REST/rest", "GET", ["recorded resource ids"]],
    ["REST/path%C3%A9", "POST", ["recorded resource paths"]],
  ])("%s lists exactly its resources, and each works", async (service, operation, more) => {
    const { O } = suite(service, operation);
    const root = await read(O);
    const [setup, verification] = ["setup", "verification"].map((kind) =>
      childElements(childElements(root, `${kind}-resources`)[0], "resource-ref").map(attributesOf),
    );
    expect([root.name, attributesOf(root)]).toEqual(["operation", { name: operation }]);
    expect(
      setup.map((each) => `${each.description} ${each["http-method"]} ${each.uri.replace(server.base + O, "")}`),
    ).toEqual([
      "operation initialization POST /init",
      "add custom response POST /responses",
      "set first custom response PUT /responses/1",
      "set second custom response PUT /responses/2",
    ]);
    expect(verification.map(({ description }) => description)).toEqual([
      "recorded requests",
      "recorded request headers",
      "recorded request parameters",
      ...more,
    ]);
    for (const each of [...setup, ...verification]) await server.must(each["http-method"], each.uri);
  });
});
