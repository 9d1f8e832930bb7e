import { useState } from "preact/hooks";
import { path } from "../../client/http.ts";
import type { ListedRun, OpenedRun, RunSummary } from "../../inputs/api.ts";
import { links, replaceAddress } from "../address.ts";
import { request, useAction, useApi } from "../api.ts";
import { fromNow } from "../format.ts";
import { ActionStatus, CopyableUrl, Empty, ErrorNotice, Loading } from "../parts/controls.tsx";

const PAGE_RUNS = 25;

function RunRow({ run: { id, createdAt }, remove }: { run: ListedRun; remove(): void }) {
  const { value } = useApi<RunSummary>(path`/api/runs/${id}`);
  const total = (key: "faults" | "queued" | "rules") =>
    value?.operations.reduce((sum, operation) => sum + operation[key], 0);
  return (
    <tr>
      <th scope="row">
        <a href={links.overview(id)}>{id}</a>
      </th>
      <td class="number">{value?.calls.toLocaleString("en")}</td>
      <td class="number">
        {total("faults") ? (
          <a class="pill bad" href={`${links.calls(id)}?status=faults`}>
            {total("faults")}
          </a>
        ) : (
          total("faults")
        )}
      </td>
      <td class="number wide">{total("queued")}</td>
      <td class="number wide">{total("rules")}</td>
      <td class="wide">{fromNow(createdAt)}</td>
      <td>{value && (value.expiresAt ? fromNow(value.expiresAt) : "never")}</td>
      <td class="number">
        <button type="button" class="small" aria-label={`Delete ${id}`} onClick={remove}>
          Delete
        </button>
      </td>
    </tr>
  );
}

export function RunsView() {
  const { value, error, reload } = useApi<{ runs: ListedRun[] }>("/api/runs", { onReturn: true });
  const action = useAction();
  const [opened, setOpened] = useState<OpenedRun>();
  const [search, setSearch] = useState("");
  const [limit, setLimit] = useState(PAGE_RUNS);

  // Loading a row sends a request to every object of its run, so rows are reloaded only on Refresh.
  const [refreshes, setRefreshes] = useState(0);
  const refresh = () => {
    setRefreshes(refreshes + 1);
    reload();
  };

  const create = (event: SubmitEvent) => {
    event.preventDefault();
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    const json = { id: fields.get("id") || undefined, ttlSeconds: Number(fields.get("ttl")) || undefined };
    action.perform(async () => {
      const run = await request<OpenedRun>("POST", "/api/runs", { json });
      setOpened(run);
      replaceAddress(links.runsWith(run.id));
      return void reload();
    });
  };
  const remove = (id: string) => {
    if (!confirm(`Delete the run "${id}", with its calls, rules and queued replies?`)) return;
    action.perform(async () => {
      await request("DELETE", path`/api/runs/${id}`);
      if (id === opened?.id) setOpened(undefined);
      replaceAddress(links.runsWithout(id));
      reload();
      return `Deleted ${id}.`;
    });
  };

  const runs = value?.runs.filter(({ id }) => id.includes(search)) ?? [];
  return (
    <div class="page">
      <div class="row">
        <h1>Runs</h1>
        <button type="button" class="small end" onClick={refresh}>
          Refresh
        </button>
      </div>
      <p class="muted">
        A run is one test's private view of every service. Calls that name no run go to{" "}
        <a href={links.calls("default")}>default</a>.
      </p>
      <div class="row">
        <input
          type="search"
          aria-label="Find a run"
          placeholder="Find a run"
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
        <form class="row end" onSubmit={create}>
          <input name="id" aria-label="New run's id" placeholder="New run's id (optional)" />
          <select name="ttl" aria-label="Expiry when idle">
            <option value="">Usual expiry</option>
            <option value="3600">Idle for 1 hour</option>
            <option value="604800">Idle for 1 week</option>
          </select>
          <button type="submit" class="primary">
            Create run
          </button>
        </form>
      </div>
      <ActionStatus {...action} />
      {opened && (
        <div class="notice good">
          <p>
            The run <a href={links.services(opened.id)}>{opened.id}</a> is open. Its token is shown only now.
          </p>
          <CopyableUrl label="Base URL" url={opened.url} />
          <CopyableUrl label="Token" url={opened.token} />
        </div>
      )}
      {error ? (
        <ErrorNotice error={error} retry={reload} />
      ) : !value ? (
        <Loading />
      ) : runs.length === 0 ? (
        <Empty title={search ? "No run has such an id" : "No runs yet"}>
          Create one above, or <a href={links.services("default")}>try a service</a> in the default run.
        </Empty>
      ) : (
        <table class="card">
          <thead>
            <tr>
              <th>Run</th>
              <th class="number">Calls</th>
              <th class="number">Faults</th>
              <th class="number wide">Queued</th>
              <th class="number wide">Rules</th>
              <th class="wide">Opened</th>
              <th>Expires</th>
              <td />
            </tr>
          </thead>
          <tbody key={refreshes}>
            {runs.slice(0, limit).map((run) => (
              <RunRow key={run.id} run={run} remove={() => remove(run.id)} />
            ))}
          </tbody>
        </table>
      )}
      {runs.length > limit && (
        <button type="button" onClick={() => setLimit(limit + PAGE_RUNS)}>
          Show more
        </button>
      )}
    </div>
  );
}
