/** What a check found. Only `fail` makes the command fail. */
export interface CheckResult {
  status: "ok" | "warn" | "fail";
  message: string;
  remedy?: string;
}

export interface Finding extends CheckResult {
  check: string;
}

/** Thrown by a check that fails. */
export class CheckFailure extends Error {
  constructor(
    message: string,
    readonly remedy: string,
  ) {
    super(message);
  }
}

export const passed = (message: string): CheckResult => ({ status: "ok", message });
export const warned = (message: string, remedy: string): CheckResult => ({ status: "warn", message, remedy });

export const READ_THE_LOG = "Run doctor again while npx wrangler tail --env NAME shows the Worker's log.";
export const SUSPECT_A_PROXY =
  "Turn off any cache, retry or rewriting in front of the Worker. If there is none, report this as a bug in edgemock.";
