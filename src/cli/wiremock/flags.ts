// Every flag in the --help of WireMock 3.13, and what it does here.
import { type Flag, UsageError } from "../command.ts";
import { warn } from "../output.ts";
import { SERVER_FLAGS } from "../server-flags.ts";

const WORKING_FLAGS = {
  port: { type: "string", value: "PORT", default: "8080", help: "The port to listen on. 0 picks a free port" },
  "https-port": { type: "string", value: "PORT", help: "Also serve HTTPS, on this port" },
  "disable-http": { type: "boolean", help: "Serve only HTTPS" },
  "bind-address": { type: "string", value: "HOST", default: "127.0.0.1", help: "The address to listen on" },
  "root-dir": { type: "string", value: "DIR", default: ".", help: "The folder that holds mappings/ and __files/" },
  "global-response-templating": { type: "boolean", help: "Treat every response as a template" },
  verbose: { type: "boolean", help: "Log each call" },
  "disable-request-logging": { type: "boolean", help: "Do not log calls, even with --verbose" },
  "proxy-all": { type: "string", value: "URL", help: "Send every call that no stub matches to this URL" },
  "allow-proxy-targets": {
    type: "string",
    value: "HOSTS",
    help: "Hosts that proxies and webhooks may reach, separated by commas. * stands for any text",
  },
  "admin-api-basic-auth": { type: "string", value: "USER:PASSWORD", help: "Use the password as the mock's token" },
  extensions: { type: "string", value: "CLASSES", help: "Refused, except for the webhooks that are built in" },
  version: { type: "boolean", help: "Print the version of WireMock that edgemock follows" },
  ...SERVER_FLAGS,
} as const;

// In these two tables, "=" follows a flag that takes a value.

/** Flags that are accepted but have no effect. Each key is the reason that the user is given. */
const WITHOUT_EFFECT: Record<string, string> = {
  "it only tunes the JVM or Jetty": `async-response-enabled= async-response-threads= container-threads=
    disable-connection-reuse= disable-http2-plain disable-http2-tls disable-optimize-xml-factories-loading
    disable-strict-http-headers jetty-accept-queue-size= jetty-acceptor-threads= jetty-header-buffer-size=
    jetty-header-request-size= jetty-header-response-size= jetty-idle-timeout= jetty-stop-timeout=
    max-http-client-connections= max-template-cache-entries= supported-proxy-encodings= timeout= use-chunked-encoding=
    webhook-threadpool-size=`,
  "edgemock always works that way": `disable-banner disable-extensions-scanning disable-gzip enable-stub-cors
    local-response-templating preserve-user-agent-proxy-header`,
  "the journal is always on, and has limits of its own":
    "logged-response-body-size-limit= max-request-journal-entries= no-request-journal",
  "raw traffic is not logged. --verbose logs each call": "print-all-network-traffic",
  "it only adjusts a feature that edgemock lacks": `ca-keystore= ca-keystore-password= ca-keystore-type=
    filename-template= key-manager-password= keystore-password= keystore-type= match-headers= permitted-system-keys=
    proxy-pass-through= trust-all-proxy-targets trust-proxy-target= truststore-password= truststore-type=`,
};

/** Flags that are refused, since they would change replies in a way that edgemock cannot. Each key is the reason. */
const REFUSED: Record<string, string> = {
  "edgemock cannot be a browser's proxy": "enable-browser-proxying",
  "edgemock writes no stubs. Use --proxy-all, and export the journal with format=rules": "record-mappings",
  "a stub that asks for templating always gets it": "disable-response-templating",
  "a Java keystore cannot be read. Pass the certificate and its key as PEM files, with --cert and --key":
    "https-keystore=",
  "client certificates are not checked": "https-require-client-cert https-truststore=",
  "the admin API answers on every port. Use --disable-http": "admin-api-require-https",
  "there is no classpath. Use --root-dir": "load-resources-from-classpath=",
  "every host is denied unless --allow-proxy-targets names it": "deny-proxy-targets=",
  "a proxied call goes straight to its target, under that host name, and times out after 30 seconds":
    "preserve-host-header proxy-timeout= proxy-via=",
};

const rowsOf = (table: Record<string, string>, isRefused: boolean) =>
  Object.entries(table).flatMap(([reason, flags]) =>
    flags
      .split(/\s+/)
      .map((flag) => ({ name: flag.replace("=", ""), hasValue: flag.endsWith("="), reason, isRefused })),
  );
const OTHERS = [...rowsOf(WITHOUT_EFFECT, false), ...rowsOf(REFUSED, true)];

export const ALL_FLAGS: typeof WORKING_FLAGS = {
  ...WORKING_FLAGS,
  ...Object.fromEntries(
    OTHERS.map(({ name, hasValue, reason, isRefused }): [string, Flag] => [
      name,
      {
        type: hasValue ? "string" : "boolean",
        value: hasValue ? "VALUE" : undefined,
        help: `${isRefused ? "Refused" : "No effect"}: ${reason}`,
      },
    ]),
  ),
};

const JVM_OPTION = /^-[XD]/;

/** Finds a flag by its name, or by a prefix that fits no other flag, since WireMock accepts such abbreviations. */
function flagNamed(start: string): [string, Flag] | undefined {
  const flags = Object.entries<Flag>({ ...ALL_FLAGS, help: { type: "boolean", help: "" } });
  const fitting = flags.filter(([name]) => name.startsWith(start));
  return fitting.length === 1 ? fitting[0] : fitting.find(([name]) => name === start);
}

/**
 * Rewrites WireMock's command line so that Node's `parseArgs` can read it. For example, WireMock also accepts a flag
 * with one dash. This throws for a refused flag, and prints a warning for a flag that has no effect.
 */
export function respell(args: string[]): string[] {
  const kept: string[] = [];
  const rest = args.filter(Boolean);
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    const [, start, attached] = /^--?([^=]+)(?:=(.*))?$/s.exec(arg) ?? [];
    const [name, flag] = (start && flagNamed(start)) || [];
    const hasValue = flag?.type === "string" && !/^-/.test(rest[0] ?? "-");
    const value = attached ?? (hasValue ? rest.shift() : undefined);
    const other = OTHERS.find((each) => each.name === name);
    if (other?.isRefused) throw new UsageError(`--${name} is not supported: ${other.reason}.`);
    if (other) warn(`--${name} has no effect: ${other.reason}.`);
    else if (JVM_OPTION.test(arg)) warn(`${arg.replace(/=.*/s, "")} has no effect: it only tunes the JVM.`);
    else if (!start) warn(`"${arg}" belongs to no flag, and has no effect, as in WireMock.`);
    else if (!flag) kept.push(arg);
    else {
      const takesValue = flag.type === "string";
      if (!takesValue && value !== undefined) warn(`--${name} is on, and its value is not read, as in WireMock.`);
      kept.push(takesValue && value !== undefined ? `--${name}=${value}` : `--${name}`);
    }
  }
  return kept;
}
