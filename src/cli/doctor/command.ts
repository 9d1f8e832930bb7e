import { command, REMOTE, remoteTarget, UsageError } from "../command.ts";
import { counted, paint, plain, print, printJson } from "../output.ts";
import { runChecks } from "./examination.ts";
import type { Finding } from "./finding.ts";

const LONGEST_TIMEOUT_SECONDS = 3600;
const COLOURS = { ok: "green", warn: "yellow", fail: "red" } as const;
const NAME_WIDTH = 16;

/** Checks --url, and normalises it as the Worker does in the addresses that it serves, so that they can be compared. */
function rootOf(given: string): string {
  const url = /^https?:\/\//i.test(given) && URL.canParse(given) ? new URL(given) : undefined;
  if (!url) throw new UsageError(`--url is "${given}". Give an http or https URL, such as https://mock.example.com.`);
  if (url.username || url.password) throw new UsageError("--url holds a user or password. Give the token as --token.");
  const inside = /\/(runs|services\/(SOAP|REST))\/.*/i.exec(url.pathname);
  if (inside)
    throw new UsageError(
      `--url is an address inside a mock. Give its root: ${url.origin}${url.pathname.slice(0, inside.index)}`,
    );
  return url.origin + url.pathname.replace(/\/+$/, "");
}

function printFinding({ check, status, message, remedy }: Finding): void {
  print(`${paint(COLOURS[status], status.padEnd(4))}  ${plain(check).padEnd(NAME_WIDTH)}  ${plain(message)}`);
  if (remedy) print(`      ${"".padEnd(NAME_WIDTH)}  ${paint("bold", "Remedy:")} ${remedy}`);
}

/**
 * Returns an AbortSignal that aborts on a stop signal, or when the reader of the output goes away. Neither event ends
 * the process, since doctor must still delete its run.
 */
function interruption(): AbortSignal {
  const controller = new AbortController();
  const abort = () => controller.abort();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, abort);
  process.stdout.removeAllListeners("error").on("error", abort);
  return controller.signal;
}

export const doctor = command({
  usage: "",
  summary: "Check that a running mock works, using a temporary run, and say how to fix any failure",
  arguments: [0, 0],
  flags: {
    ...REMOTE,
    timeout: { type: "string", value: "SECONDS", default: "60", help: "The longest that the whole check may take" },
  },
  async run(flags) {
    const target = remoteTarget(flags);
    const url = rootOf(target.url);
    const token = target.token?.trim() || undefined;
    if (token && /[^ -~]/.test(token))
      throw new UsageError("The token has a line break or a character outside ASCII. Check how it was copied.");
    const seconds = Number(flags.timeout);
    if (!(seconds >= 1 && seconds <= LONGEST_TIMEOUT_SECONDS))
      throw new UsageError(`--timeout is "${flags.timeout}". Give seconds, from 1 to ${LONGEST_TIMEOUT_SECONDS}.`);

    const checks: Finding[] = [];
    const report = (finding: Finding) => {
      checks.push(finding);
      if (!flags.json) printFinding(finding);
    };
    await runChecks({ url, token, timeoutMs: seconds * 1000, interrupted: interruption(), report });

    const count = (wanted: Finding["status"]) => checks.filter(({ status }) => status === wanted).length;
    const ok = count("fail") === 0;
    if (flags.json) printJson({ ok, url, checks });
    else
      print(
        `\n${ok ? "The mock works" : `${counted(count("fail"), "check")} failed`}, ` +
          `with ${counted(count("warn"), "warning")}.`,
      );
    return ok ? 0 : 1;
  },
});
