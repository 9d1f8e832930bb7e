import { useEffect, useMemo, useRef } from "preact/hooks";
import { path } from "../../client/http.ts";
import { own } from "../../core/json.ts";
import type { CallEvent, RunSummary } from "../../inputs/api.ts";
import { links, replaceAddress, withQuery } from "../address.ts";
import { type Loaded, useApi } from "../api.ts";
import { useFeed } from "../feed.ts";
import { CallList } from "../parts/call-list.tsx";
import { Empty, ErrorNotice } from "../parts/controls.tsx";
import { hasErrorStatus, Timeline } from "../parts/timeline.tsx";
import { useViolations, type ViolationLabels } from "../violations.ts";
import { CallDetails } from "./call.tsx";

const STATES = { connecting: "Connecting…", live: "Live", reconnecting: "Reconnecting…", ended: "The run was deleted" };

const STATUSES: Record<string, string> = { faults: "Faults", invalid: "Breaks contract" };

type NameOf = (call: Pick<CallEvent, "service" | "operation">) => string | undefined;

/**
 * Returns a function that gives the name to show for a call's operation, preferring the name in the WSDL. The names
 * come from the run's summary, which is reloaded whenever the calls include a new operation.
 */
function useNames({ value, reload }: Loaded<RunSummary>, calls: CallEvent[]): NameOf {
  const keyOf: NameOf = ({ service, operation }) => `${service} ${operation}`;
  const count = useMemo(() => new Set(calls.map(keyOf)).size, [calls]);
  useEffect(() => void (count > 0 && reload()), [count, reload]);
  return useMemo(() => {
    const names = new Map(value?.operations.map((each) => [keyOf(each), each.wsdlName]));
    return (call) => names.get(keyOf(call)) ?? call.operation ?? undefined;
  }, [value]);
}

function passes(query: URLSearchParams, invalid: ViolationLabels, nameOf: NameOf): (call: CallEvent) => boolean {
  const [service, operation, status, text] = ["service", "operation", "status", "text"].map((name) => query.get(name));
  const wanted = text?.toLowerCase();
  const hasStatus = (call: CallEvent) =>
    status === "faults"
      ? hasErrorStatus(call)
      : status === "invalid"
        ? invalid.has(call.id)
        : String(call.reply?.status) === status;
  return (call) =>
    (!service || call.service === service) &&
    (!operation || call.operation === operation) &&
    (!status || hasStatus(call)) &&
    (!wanted || `${nameOf(call)} ${call.operation} ${call.url} ${call.body}`.toLowerCase().includes(wanted));
}

const distinct = (values: unknown[]) => [...new Set(values)].flatMap((value) => (value ? String(value) : [])).sort();

export function CallsView({ run, selected, query }: { run: string; selected?: string; query: URLSearchParams }) {
  // Connecting to a run's feed opens the run. So connect only once the run is known to exist, or an expired run would
  // be opened again.
  const summary = useApi<RunSummary>(path`/api/runs/${run}`);
  const exists = useRef(false);
  exists.current ||= summary.value !== undefined;
  const { calls, state } = useFeed(run, exists.current);
  const { invalid, isBehind } = useViolations(run, calls);
  const nameOf = useNames(summary, calls);
  const shown = useMemo(() => calls.filter(passes(query, invalid, nameOf)), [calls, query, invalid, nameOf]);
  const labelOf = (name: string, choice: string) => {
    if (name === "status") return own(STATUSES, choice);
    return name === "operation"
      ? summary.value?.operations.find(({ operation }) => operation === choice)?.wsdlName
      : undefined;
  };
  const choices = useMemo(
    () => ({
      service: distinct(calls.map((call) => call.service)),
      operation: distinct(calls.map((call) => call.operation)),
      status: [...Object.keys(STATUSES), ...distinct(calls.map((call) => call.reply?.status))],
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
        <option key={choice} value={choice}>
          {labelOf(name, choice) ?? choice}
        </option>
      ))}
    </select>
  );

  if (summary.error && calls.length === 0) {
    return (
      <div class="page">
        <h1>Calls</h1>
        <ErrorNotice error={summary.error} retry={summary.reload} />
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
          <CallList
            calls={shown}
            selected={selected}
            invalid={invalid}
            nameOf={nameOf}
            linkTo={(id) => withQuery(links.call(run, id), query)}
          />
        ) : isBehind && query.get("status") === "invalid" ? (
          <Empty title="Checking the calls">Each is being validated against its contract.</Empty>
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
          <CallDetails
            key={selected}
            run={run}
            id={selected}
            nameOf={nameOf}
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
