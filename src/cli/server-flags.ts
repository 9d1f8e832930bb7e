// The flags that every command which starts a server has, and their checks.
import type { KeyFiles } from "../local/https/certificate.ts";
import { UsageError } from "./command.ts";

export const SERVER_FLAGS = {
  token: { type: "string", value: "TOKEN", help: "Require this token for the control API (default: $EDGEMOCK_TOKEN)" },
  "allow-upstream": {
    type: "string",
    value: "ORIGIN",
    multiple: true,
    help: "An origin that upstreams, callouts and webhooks may reach",
  },
  cert: { type: "string", value: "FILE", help: "A PEM certificate for HTTPS, with any chain after it" },
  key: { type: "string", value: "FILE", help: "The PEM private key for --cert" },
} as const;

export function portIn(flag: string, value: string): number {
  if (/^\d+$/.test(value) && Number(value) <= 65535) return Number(value);
  throw new UsageError(`--${flag} is "${value}". Give a number from 0 to 65535.`);
}

export function originsIn(flag: string, values: string[] = []): string[] {
  const bad = values.find((origin) => !/^https?:\/\/./.test(origin));
  if (bad === undefined) return values;
  throw new UsageError(`--${flag} is "${bad}". Give an origin such as https://api.example.com.`);
}

export function keyFilesIn({ cert, key }: Partial<KeyFiles>): KeyFiles | undefined {
  if (cert !== undefined && key !== undefined) return { cert, key };
  if (cert === key) return undefined;
  throw new UsageError("--cert and --key go together. Pass both, or neither for a self-signed certificate.");
}

export const isLoopback = (host: string): boolean => /^(127\.|localhost$|::1$)/.test(host);

/** Picks the named variables from this process's environment, to pass them on to the Worker. */
export const inheritedSettings = (names: string[]): Record<string, string> =>
  Object.fromEntries(names.flatMap((name) => (process.env[name] === undefined ? [] : [[name, process.env[name]]])));
