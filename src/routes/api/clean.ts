import { type CleanReport, cleanReportSchema } from "../../inputs/clean.ts";
import { Findings } from "../../journal/findings.ts";
import type { RunHandle } from "../../state/run/run-handle.ts";
import { serviceFinder } from "./filter.ts";
import { apiRoute } from "./route.ts";
import { requireDetails } from "./runs.ts";

async function inspect(run: RunHandle): Promise<CleanReport> {
  const { operations } = await requireDetails(run);
  const serviceNamed = serviceFinder(run.env);
  const findings = new Findings();
  const journal = await run.journal();
  findings.addDropped(journal.dropped);
  for await (const entry of journal) findings.addCall(entry, await serviceNamed(entry.service));
  for await (const { id, spec, address, hits } of await run.rules()) {
    const { service } = address;
    if (hits === 0 && spec.enabled !== false)
      findings.addUnusedRule(id, { ...spec, service }, await serviceNamed(service));
  }
  for (const { service, operation, queued } of operations) findings.addUnserved(service, operation, queued);
  return findings.report(run.id);
}

export const cleanRoutes = [
  apiRoute({
    operationId: "checkClean",
    method: "get",
    path: "/api/runs/{run}/clean",
    summary:
      "Check a run for unmatched or invalid calls, unused rules and unserved replies. A failed check also answers 200",
    result: cleanReportSchema,
    handle: ({ run }) => inspect(run),
  }),
  apiRoute({
    operationId: "clearCalls",
    method: "delete",
    path: "/api/runs/{run}/calls",
    summary: "Empty a run's journal. Rules, their hits, variables and queued replies stay",
    status: 204,
    handle: ({ run }) => run.clearCalls(),
  }),
];
