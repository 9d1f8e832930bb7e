// `edgemock wiremock` takes the flags of WireMock's own command, so that it can replace WireMock in a script or a
// container.
import { type CompiledService, loadService } from "../../compiler/compile-service.ts";
import type { Runtime } from "../../local/runtime.ts";
import { WIREMOCK_VERSION } from "../../wiremock/stub.ts";
import { command, UsageError } from "../command.ts";
import { paint, print, printJson, warn } from "../output.ts";
import { runServer } from "../run-server.ts";
import { inheritedSettings, isLoopback, keyFilesIn, originsIn, portIn } from "../server-flags.ts";
import { ALL_FLAGS, respell } from "./flags.ts";
import { readRoot, watchRoot } from "./root.ts";

/** WireMock 2 needed this extension for webhooks, and many set-ups still name it. */
const WEBHOOKS = "org.wiremock.webhooks.Webhooks";
const IP_RANGE = /^[\d.]+-[\d.]+$/;

const listIn = (value = "") => value.split(/[\s,]+/).filter(Boolean);

function announce(runtime: Runtime, services: CompiledService[], asJson: boolean | undefined): void {
  const { url, httpsUrl, certificate } = runtime;
  for (const { pack } of services) for (const warning of loadService(pack).warnings) warn(warning);
  if (asJson) {
    printJson({ url, httpsUrl, certificate: certificate?.path });
    return;
  }
  print(`edgemock is ready at ${paint("bold", url)}`);
  print(`  Its dashboard and its own API are at ${url}/mock/`);
  if (certificate) print(`  Its certificate, for clients to trust: ${certificate.path}`);
  // These lines imitate WireMock's output, since scripts that pass --port 0 read the port from them.
  if (runtime.port !== undefined) print(`${"port:".padEnd(30)}${runtime.port}`);
  if (runtime.httpsPort !== undefined) print(`${"https-port:".padEnd(30)}${runtime.httpsPort}`);
}

function passwordIn(credentials: string | undefined): string | undefined {
  if (credentials === undefined) return undefined;
  const [, password] = /^[^:]*:(.+)$/s.exec(credentials) ?? [];
  if (password) return password;
  throw new UsageError("--admin-api-basic-auth takes a user name and a password, such as admin:secret.");
}

export const wiremock = command({
  usage: "",
  summary: "Stand in for WireMock's command, with its port, folder and flags",
  arguments: [0, 0],
  flags: ALL_FLAGS,
  respell,
  async run(flags) {
    if (flags.version) return void print(WIREMOCK_VERSION);
    const { "bind-address": host, "proxy-all": proxyUrl, "disable-http": isHttpsOnly, json } = flags;
    const [extension] = listIn(flags.extensions).filter((name) => name !== WEBHOOKS);
    if (extension) throw new UsageError(`--extensions is not supported: the Java class ${extension} cannot run here.`);
    const proxyHosts = listIn(flags["allow-proxy-targets"]);
    const range = proxyHosts.find((each) => IP_RANGE.test(each));
    if (range)
      throw new UsageError(`--allow-proxy-targets cannot take the range ${range}. Use a pattern such as 10.0.*.`);
    const upstreams = [
      ...originsIn("allow-upstream", flags["allow-upstream"]),
      ...originsIn("proxy-all", proxyUrl === undefined ? [] : [proxyUrl]),
    ];
    const keyFiles = keyFilesIn(flags);
    const httpsPort = flags["https-port"] === undefined ? undefined : portIn("https-port", flags["https-port"]);
    if (httpsPort === undefined && (isHttpsOnly || keyFiles))
      throw new UsageError(`--${isHttpsOnly ? "disable-http" : "cert"} needs --https-port.`);
    const password = passwordIn(flags["admin-api-basic-auth"]);
    if (password && flags.token)
      throw new UsageError("--admin-api-basic-auth and --token both set the token. Pass one.");
    const token = password ?? flags.token ?? (process.env.EDGEMOCK_TOKEN || undefined);
    const isAdminOpen = !token && !isLoopback(host);
    const settings = { templateStubs: flags["global-response-templating"] };

    return runServer({
      host,
      port: isHttpsOnly ? (httpsPort as number) : portIn("port", flags.port),
      https: httpsPort !== undefined && (keyFiles ?? true),
      httpsPort: isHttpsOnly ? undefined : httpsPort,
      token,
      vars: {
        ...inheritedSettings(["RUN_TTL_SECONDS"]),
        ALLOWED_UPSTREAMS: upstreams.join(","),
        LOCAL_UPSTREAM_HOSTS: proxyHosts.join(","),
        LOCAL_ROOT_FIRST: "true",
        LOCAL_ADMIN_ON_ANY_HOST: String(isAdminOpen),
        LOG_CALLS: String(Boolean(flags.verbose && !flags["disable-request-logging"])),
      },
      read: () => readRoot(flags["root-dir"], settings, proxyUrl),
      watch: watchRoot,
      warnings: [
        ...(isAdminOpen
          ? [`Anyone who can reach ${host} can use /__admin, as in WireMock. Pass --token to prevent that.`]
          : []),
        ...(password ? ["--admin-api-basic-auth checks the password, and takes any user name."] : []),
      ],
      announce: (runtime, services) => announce(runtime, services, json),
      json,
    });
  },
});
