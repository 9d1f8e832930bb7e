// Notices that tell the user how long a change to a run or a service will last.
import { path } from "../../client/http.ts";
import type { RunSummary, ServiceSummary } from "../../inputs/api.ts";
import { useApi } from "../api.ts";
import { fromNow } from "../format.ts";

/** A sentence that says when the run expires. Nothing is shown for a run that is not open yet. */
export function RunExpiry({ run }: { run: string }) {
  const { value } = useApi<RunSummary>(path`/api/runs/${run}`);
  if (!value) return null;
  const { expiresAt } = value;
  if (expiresAt === null) return <>This run does not expire, but its rules go if it is deleted.</>;
  return <>This run expires {fromNow(expiresAt)}, with its rules, unless it is used before then.</>;
}

const PLACES = {
  folder: "Changes to the service are written to its files on disk, and last as long as those files.",
  storage: "Changes to the service are stored in this mock, and last until the service is deleted or uploaded again.",
  memory: "Changes to the service last only until this mock stops. Download the service to keep them.",
};

export function ServiceLifetime({ service: { savesTo, shipped, uploaded } }: { service: ServiceSummary }) {
  if (!savesTo) return null;
  if (savesTo === "folder" || !shipped)
    return <p class={savesTo === "memory" ? "notice warn" : "muted"}>{PLACES[savesTo]}</p>;
  return (
    <p class="notice warn">
      {PLACES[savesTo]} The changed service {uploaded ? "hides" : "will hide"} the one that ships with this mock, so
      edits to the shipped files have no effect until you delete the changed one.
    </p>
  );
}
