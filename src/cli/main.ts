import { parseArgs } from "node:util";
import { didYouMean, messageOf } from "../core/errors.ts";
import { own } from "../core/json.ts";
import { VERSION } from "../core/version.ts";
import { add } from "./add.ts";
import { build } from "./build.ts";
import { calls } from "./calls.ts";
import { checkCommand } from "./check.ts";
import { type Command, type Flag, UsageError } from "./command.ts";
import { doctor } from "./doctor/command.ts";
import { explain } from "./explain.ts";
import { importProject } from "./import.ts";
import { init } from "./init.ts";
import { print, printError, printJson } from "./output.ts";
import { pull } from "./pull.ts";
import { push } from "./push.ts";
import { remove } from "./remove.ts";
import { serve } from "./serve.ts";
import { types } from "./types.ts";
import { wiremock } from "./wiremock/command.ts";

const COMMANDS: Record<string, Command> = {
  serve,
  wiremock,
  init,
  add,
  import: importProject,
  check: checkCommand,
  push,
  pull,
  remove,
  calls,
  doctor,
  types,
  build,
};

const COMMON: Record<string, Flag> = {
  json: { type: "boolean", help: "Print results as JSON" },
  help: { type: "boolean", help: "Show this help" },
};

function table(rows: [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join("\n");
}

const overview = () => `Usage: edgemock COMMAND [FLAGS]

A SOAP and REST mock server with an isolated run for each test.

Commands:
${table(Object.entries(COMMANDS).map(([name, { usage, summary }]) => [`${name} ${usage}`, summary]))}

"edgemock COMMAND --help" lists a command's flags; "edgemock --version" prints the version.
Exit codes: 0 done, 1 failed, 2 bad command line.`;

function helpOf(name: string, { usage, summary, flags }: Command): string {
  const rows = Object.entries({ ...flags, ...COMMON }).map(
    ([flag, { value = "", help, default: usual }]): [string, string] => [
      `--${flag} ${value}`,
      usual === undefined ? help : `${help} (default: ${usual})`,
    ],
  );
  return `Usage: edgemock ${[name, usage, "[FLAGS]"].filter(Boolean).join(" ")}\n\n${summary}.\n\nFlags:\n${table(rows)}`;
}

async function dispatch([name = "", ...given]: string[]): Promise<number | undefined> {
  if (["--version", "-v", "-V"].includes(name)) return void print(VERSION);
  if (name === "help" && given[0]) return dispatch([given[0], "--help"]);
  if (["", "help", "--help", "-h"].includes(name)) return void print(overview());
  const command = own(COMMANDS, name);
  if (!command) throw new UsageError(`There is no command "${name}".${didYouMean(name, Object.keys(COMMANDS))}`);
  const args = command.respell?.(given) ?? given;
  if (args.includes("--help") || args.includes("-h")) return void print(helpOf(name, command));

  const options = { ...command.flags, ...COMMON };
  const unknown = args.find(
    (arg) => arg.startsWith("--") && arg !== "--" && !own(options, arg.slice(2).replace(/=.*/s, "")),
  );
  if (unknown)
    throw new UsageError(
      `${name} has no flag ${unknown}.${didYouMean(
        unknown,
        Object.keys(options).map((flag) => `--${flag}`),
      )}`,
    );
  let parsed: ReturnType<typeof parseArgs>;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new UsageError(messageOf(error).split("\n")[0]);
  }
  const [min, max] = command.arguments;
  if (parsed.positionals.length < min || parsed.positionals.length > max)
    throw new UsageError(`Usage: edgemock ${name} ${command.usage}`);
  return command.run(parsed.values as Parameters<Command["run"]>[0], parsed.positionals);
}

/** Runs a command line, and returns its exit code. */
export async function main(args: string[]): Promise<number> {
  // Exits quietly if the reader of the output goes away, as `head` does.
  process.stdout.on("error", () => process.exit(0));
  try {
    return (await dispatch(args)) ?? 0;
  } catch (error) {
    const message = explain(error, Object.keys(own(COMMANDS, args[0] ?? "")?.flags ?? {}));
    if (args.includes("--json")) printJson({ error: message });
    printError(message);
    return error instanceof UsageError ? 2 : 1;
  }
}
