import { Http } from "../client/http.ts";

export interface Flag {
  type: "string" | "boolean";
  /** The placeholder for the flag's value in the help, such as `DIR`. */
  value?: string;
  multiple?: true;
  default?: string;
  help: string;
}

type Values<Flags extends Record<string, Flag>> = {
  [Name in keyof Flags]: Flags[Name] extends { multiple: true }
    ? string[] | undefined
    : Flags[Name] extends { default: string }
      ? string
      : (Flags[Name]["type"] extends "boolean" ? boolean : string) | undefined;
} & { json?: boolean };

export interface Command<Flags extends Record<string, Flag> = Record<string, Flag>> {
  /** The command's positional arguments, as the help shows them. */
  usage: string;
  summary: string;
  /** How many positional arguments the command takes. */
  arguments: [min: number, max: number];
  flags: Flags;
  /** Rewrites the command line before it is parsed, for a command that also takes another tool's spellings. */
  respell?(args: string[]): string[];
  /** Returns the exit code, or nothing for 0. */
  run(flags: Values<Flags>, values: string[]): Promise<number | undefined>;
}

/** Defines a command. It exists so that `run` gets the types of the command's own flags. */
export const command = <const Flags extends Record<string, Flag>>(definition: Command<Flags>): Command =>
  definition as unknown as Command;

/** The command line itself is wrong. The command then exits with code 2. */
export class UsageError extends Error {}

export const DIR = { type: "string", value: "DIR", default: "responses", help: "The folder of services" } as const;

export const REMOTE = {
  url: { type: "string", value: "URL", help: "The mock's URL (default: $EDGEMOCK_URL, else http://127.0.0.1:8787)" },
  token: { type: "string", value: "TOKEN", help: "The mock's token (default: $EDGEMOCK_TOKEN)" },
} as const;

interface RemoteFlags {
  url?: string;
  token?: string;
}

/** The URL and token of the mock to talk to, from the flags or else from the environment. */
export function remoteTarget({ url, token }: RemoteFlags): { url: string; token: string | undefined } {
  return {
    url: url ?? (process.env.EDGEMOCK_URL || "http://127.0.0.1:8787"),
    token: token ?? process.env.EDGEMOCK_TOKEN,
  };
}

export function remote(flags: RemoteFlags): Http {
  const { url, token } = remoteTarget(flags);
  return new Http(url, token);
}

export const RESOURCES = {
  type: "boolean",
  help: "Have each run remember the items that its calls create, in every OpenAPI service",
} as const;
