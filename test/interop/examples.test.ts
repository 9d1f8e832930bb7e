// The files in examples/, under the real pytest and JUnit, with more tests that show what a failure says.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { httpClient } from "../support/http.ts";
import { execute, folderWith, inRepository, mustExecute, serve } from "../support/server.ts";

const server = await serve(["--memory", "--quiet", "--token", "secret"]);
const admin = httpClient(server.base, undefined, { Authorization: "Bearer secret" });
const contract = ["quotes.wsdl", "quotes.xsd"].map((name) => [
  name,
  readFileSync(inRepository(`responses/quotes/${name}`)),
]);
await admin.upload({ ...Object.fromEntries(contract), "service.yaml": "runFrom: {jsonpath: $.symbol}" }, "shared");
const SHARED = `${server.base}/services/SOAP/shared/endpoint`;

const PYTHON = String.raw`from test_quotes import get_quote

def test_claims(run):
    run.claim('A/"é\\')
    get_quote("${SHARED}", 'A/"é\\')
    run.assert_received("shared", "GetQuote")
    run.assert_received("quotes", "GetQuote", times=0)

def test_misses(run):
    get_quote(run.endpoints["quotes"], "ACME")
    run.assert_received("quotes", "GetQuote", {"symbol": "OTHER"}, wait_ms=0)

def test_misspells(run):
    run.rule("quotes", "GetQuote", {"data": {"prise": 1}})
`;

const JAVA = String.raw`import org.junit.jupiter.api.*;

@org.junit.jupiter.api.extension.ExtendWith(Edgemock.class)
class MoreTest {
  @BeforeEach void claim(Edgemock.Run run) { run.claim("A/\"\u00e9\\"); }

  @Test void claims(Edgemock.Run run) throws Exception {
    QuotesTest.getQuote("${SHARED}", "A/\"\u00e9\\");
    run.assertReceived("shared", "GetQuote", "{}");
    run.assertReceived("quotes", "GetQuote", "{}", 0);
  }

  @Test void misses(Edgemock.Run run) throws Exception {
    QuotesTest.getQuote(run.endpoint("quotes"), "ACME");
    QuotesTest.getQuote(run.endpoint("quotes"), "\"\n".repeat(50000));
    run.assertReceived("quotes", "GetQuote", "{\"symbol\": \"OTHER\"}");
  }

  @Test void misspells(Edgemock.Run run) { run.rule("quotes", "GetQuote", "{}", "{\"data\": {\"prise\": 1}}"); }
}`;

const JUNIT =
  /^(junit-(jupiter|platform)-(api|engine|commons|console|launcher|reporting)|opentest4j(-reporting-\w+)?|apiguardian-api|picocli)\.jar$/;

async function junit(options) {
  const jars = readdirSync("/usr/share/java").filter((name) => JUNIT.test(name));
  const classPath = ["-cp", [".", ...jars.map((name) => `/usr/share/java/${name}`)].join(":")];
  await mustExecute(
    "javac",
    [...classPath, "--release", "11", "-Xlint:unchecked", "-Werror", "Edgemock.java"],
    options,
  );
  await mustExecute("javac", [...classPath, "QuotesTest.java", "MoreTest.java"], options);
  return execute("java", [...classPath, "org.junit.platform.console.ConsoleLauncher", "--scan-classpath=."], options);
}

test.each([
  [
    "pytest",
    { "test_more.py": PYTHON },
    (options) => execute("/usr/bin/python3", ["-m", "pytest"], options),
    /2 failed, 2 passed/,
  ],
  ["junit5", { "MoreTest.java": JAVA }, junit, /2 tests successful.*\n.*2 tests failed/],
])("the %s example gives each test a run, and a failure shows its cause", async (name, files, runTests, counts) => {
  const cwd = folderWith(files);
  cpSync(inRepository(`examples/${name}`), cwd, { recursive: true });
  const { stdout, stderr } = await runTests({ cwd, env: { EDGEMOCK_URL: server.base, EDGEMOCK_TOKEN: "secret" } });
  expect(stdout + stderr).toMatch(counts);
  expect(stdout).toMatch(/\$\.symbol equals "OTHER": expected "?OTHER"?, actual "?ACME/);
  expect(stdout).toMatch(/answered 400: .*Did you mean "price"\?/);
  expect((await admin.must("GET", "/api/runs")).json.runs).toEqual([]);
});
