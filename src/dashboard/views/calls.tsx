import { useMemo } from "preact/hooks";
import { path } from "../../client/http.ts";
import type { CallEvent, RunSummary } from "../../inputs/api.ts";
import { links, replaceAddress, withQuery } from "../address.ts";
import { useApi } from "../api.ts";
import { useFeed } from "../feed.ts";
import { CallList } from "../parts/call-list.tsx";
import { Empty, Failure } from "../parts/controls.tsx";
import { isFault, Timeline } from "../parts/timeline.tsx";
import { CallView } from "./call.tsx";

const STATES = { connecting: "Connecting…", live: "Live", reconnecting: "Reconnecting…", ended: "The run was deleted" };

function passes(query: URLSearchParams): (call: CallEvent) => boolean {
  const [service, operation, status, text] = ["service", "operation", "status", "text"].map((name) => query.get(name));
  const wanted = text?.toLowerCase();
  return (call) =>
    (!service || call.service === service) &&
    (!operation || call.operation === operation) &&
    (!status || (status === "faults" ? isFault(call) : String(call.reply?.status) === status)) &&
    (!wanted || `${call.operation} ${call.url} ${call.body}`.toLowerCase().includes(wanted));
}

const distinct = (values: unknown[]) => [...new Set(values)].flatMap((value) => (value ? String(value) : [])).sort();

export function CallsView({ run, selected, query }: { run: string; selected?: string; query: URLSearchParams }) {
  // Watching a run opens it, so one that has expired is not watched.
  const summary = useApi<RunSummary>(path`/api/runs/${run}`);
  const { calls, state } = useFeed(run, summary.value !== undefined);
  const shown = useMemo(() => calls.filter(passes(query)), [calls, query]);
  const choices = useMemo(
    () => ({
      service: distinct(calls.map((call) => call.service)),
      operation: distinct(calls.map((call) => call.operation)),
      status: ["faults", ...distinct(calls.map((call) => call.reply?.status))],
    }),
    [calls],
  );
  const setFilter = (name: string, value: string) => {
    const changed = new URLSearchParams(query);
    if (value) changed.set(name, value);
    else changed.delete(name);
    replaceAddress(withQuery(selected ? links.call(run, selected) : links.calls(run), changed));
  };
  const select = (name: keyof typeof choices, all: string) => (
    <select
      aria-label={`Filter by ${name}`}
      value={query.get(name) ?? ""}
      onChange={(event) => setFilter(name, event.currentTarget.value)}
    >
      <option value="">{all}</option>
      {[...new Set([...choices[name], query.get(name) ?? []].flat())].map((choice) => (
        <option key={choice}>{choice}</option>
      ))}
    </select>
  );

  if (summary.error) {
    return (
      <div class="page">
        <h1>Calls</h1>
        <Failure error={summary.error} retry={summary.reload} />
        <p>
          <a href={links.runs}>Choose another run.</a>
        </p>
      </div>
    );
  }
  const dropped = summary.value?.operations.reduce((sum, operation) => sum + operation.dropped, 0);
  return (
    <div class={`calls ${selected ? "has-selection" : ""}`}>
      <div class="journal">
        <div class="filters">
          <div class="row">
            <h1>Calls</h1>
            <span class={`feed end ${state}`} role="status">
              {STATES[state]}
            </span>
          </div>
          <Timeline calls={shown} />
          <input
            type="search"
            aria-label="Filter by text"
            placeholder="Filter by text in the URL or request"
            value={query.get("text") ?? ""}
            onInput={(event) => setFilter("text", event.currentTarget.value)}
          />
          <div class="selects">
            {select("service", "Service")}
            {select("operation", "Operation")}
            {select("status", "Status")}
          </div>
          {dropped ? <p class="muted">The {dropped} oldest calls are no longer in the journal.</p> : null}
        </div>
        {shown.length > 0 ? (
          <CallList calls={shown} selected={selected} linkTo={(id) => withQuery(links.call(run, id), query)} />
        ) : calls.length > 0 ? (
          <Empty title="No call passes the filters">
            <a href={links.calls(run)}>Clear the filters.</a>
          </Empty>
        ) : (
          <Empty title="No calls yet">
            Point your client at <a href={links.services(run)}>an endpoint of this run</a>. If it has called already,
            look in <a href={links.runs}>the other runs</a>.
          </Empty>
        )}
      </div>
      <div class="detail">
        {selected ? (
          <CallView
            key={selected}
            run={run}
            id={selected}
            status={calls.findLast(({ id }) => id === selected)?.reply?.status}
            back={withQuery(links.calls(run), query)}
          />
        ) : (
          <Empty title="Choose a call">
            You will see its request, its reply, and why it got that reply. The arrow keys move through the list.
          </Empty>
        )}
      </div>
    </div>
  );
}
