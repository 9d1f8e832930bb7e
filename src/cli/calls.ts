import { setTimeout } from "node:timers/promises";
import { EdgemockError, path } from "../client/http.ts";
import type { CallPage, RecordedCall } from "../inputs/api.ts";
import { command, REMOTE, remote } from "./command.ts";
import { note, paint, plain, print, printJson } from "./output.ts";

/** How often `--follow` polls the journal. It cannot use the live feed, since Node 20 has no WebSocket client. */
const FOLLOW_MS = 300;

/** Whether the mock refused the request with a status below 500, so that a retry would get the same answer. */
const isRefusal = (error: unknown) => error instanceof EdgemockError && (error.status ?? 500) < 500;

function printCall({ at, method, service, operation, reply, hint, problems, triedKeys }: RecordedCall): void {
  const outcome = reply
    ? `${paint(reply.status >= 400 ? "red" : "green", String(reply.status))} ${reply.source}`
    : "forwarded";
  print(`${paint("dim", at)} ${plain(`${method} ${service} ${operation ?? "(no operation)"}`)} -> ${outcome}`);
  const replyProblems = (reply?.problems ?? []).map((problem) => `The reply breaks the contract. ${problem}`);
  for (const remark of hint ? [hint] : [...problems, ...replyProblems]) print(`  ${paint("yellow", plain(remark))}`);
  if (triedKeys)
    print(`  ${paint("yellow", plain(`No run had claimed what runFrom selected: ${JSON.stringify(triedKeys)}`))}`);
}

export const calls = command({
  usage: "",
  summary: "Print a run's journal; with --json, one call a line",
  arguments: [0, 0],
  flags: {
    run: { type: "string", value: "RUN", default: "default", help: "The run" },
    service: { type: "string", value: "NAME", help: "Only this service's calls" },
    operation: { type: "string", value: "ID", help: "Only this operation's calls" },
    follow: { type: "boolean", help: "Keep printing calls as they arrive" },
    reveal: { type: "boolean", help: "Do not mask credentials" },
    ...REMOTE,
  },
  async run(flags) {
    const { run, service, operation, reveal, follow, json } = flags;
    const http = remote(flags);
    // Checks that the run exists, since a misspelt run would otherwise look like a run with no calls. `--follow` skips
    // the check, because its run may be opened later.
    if (!follow) await http.request("GET", path`/api/runs/${run}`);
    let hasConnected = false;
    let isLost = false;
    for (let after: string | undefined; ; ) {
      let page: CallPage;
      try {
        page = await http.request("GET", path`/api/runs/${run}/calls`, {
          query: { service, operation, reveal, after },
        });
      } catch (error) {
        if (!follow || !hasConnected || isRefusal(error)) throw error;
        if (!isLost) note(`Lost the connection to ${http.url}. Trying again until it is back.`);
        isLost = true;
        await setTimeout(FOLLOW_MS);
        continue;
      }
      if (isLost) note("Connected again.");
      [hasConnected, isLost] = [true, false];
      if (after === undefined && page.dropped > 0)
        note(`The ${page.dropped} oldest calls are no longer in the journal.`);
      for (const call of page.calls) (json ? printJson : printCall)(call);
      after = page.calls.at(-1)?.id ?? after;
      if (page.next) continue;
      if (!follow) return void (after || note(`The run "${run}" has no such calls.`));
      await setTimeout(FOLLOW_MS);
    }
  },
});
