import { useRef } from "preact/hooks";
import type { ListedRun } from "../../inputs/api.ts";
import { links, type PageAddress } from "../address.ts";
import { runOfToken, token, useApi } from "../api.ts";

function tabOf({ run = runOfToken(), view }: PageAddress) {
  if (run === undefined) return "Runs";
  return view === "services" ? "Services" : view === "overview" ? "Overview" : "Calls";
}

export function Navigation({ address, signOut }: { address: PageAddress; signOut(): void }) {
  const ownRun = runOfToken();
  const chosen = useRef("default");
  chosen.current = address.run ?? ownRun ?? address.query.get("current") ?? chosen.current;
  if (chosen.current === address.query.get("deleted")) chosen.current = "default";
  const run = chosen.current;
  const runs = useApi<{ runs: ListedRun[] }>(ownRun ? undefined : "/api/runs?limit=200");
  const ids = new Set([run, ...(ownRun ? [] : ["default", "all"]), ...(runs.value?.runs.map(({ id }) => id) ?? [])]);
  const current = tabOf(address);
  const inRun = (id: string) => ({
    Overview: links.overview(id),
    Calls: links.calls(id),
    Services: links.services(id),
  });
  const { Services, ...forAnyToken } = inRun(run);
  const tabs = ownRun ? forAnyToken : { Runs: links.runs, ...forAnyToken, Services };
  const choose = (id: string) => location.assign(inRun(id)[current === "Runs" ? "Calls" : current]);
  return (
    <>
      <nav aria-label="Views">
        {Object.entries(tabs).map(([name, link]) => (
          <a key={name} href={link} aria-current={name === current ? "page" : undefined}>
            {name}
          </a>
        ))}
      </nav>
      <label class="row end">
        <span class="muted">Run</span>
        <select value={run} onFocus={runs.reload} onChange={(event) => choose(event.currentTarget.value)}>
          {[...ids].map((id) => (
            <option key={id}>{id}</option>
          ))}
        </select>
      </label>
      {token.get() && (
        <button type="button" class="small" onClick={signOut}>
          Sign out
        </button>
      )}
    </>
  );
}
