import { path } from "../../client/http.ts";
import type { CleanReport } from "../../inputs/clean.ts";
import type { Coverage } from "../../inputs/outline.ts";
import { links } from "../address.ts";
import { MOCK_URL, useApi } from "../api.ts";
import { formatCount } from "../format.ts";
import { CopyableUrl, Empty, ErrorNotice, Loading } from "../parts/controls.tsx";
import { RunExpiry } from "../parts/lifetime.tsx";
import { OperationLinks } from "../parts/operation-links.tsx";
import { OperationName } from "../parts/operation-name.tsx";
import { RuleList } from "../rules/rule-list.tsx";

type Covered = Coverage["services"][number];

function Verdict({ run, report }: { run: string; report: CleanReport }) {
  const [, ...findings] = report.message.split("\n");
  return (
    <section class={`notice ${report.ok ? "good" : report.incomplete ? "warn" : "bad"}`} aria-label="assertClean">
      <p>
        <strong>
          <code>assertClean</code> would {report.ok ? "pass" : "fail"}.
        </strong>{" "}
        {report.ok && "Every call fits an operation and its contract, and no rule or queued reply is left unused."}
      </p>
      {!report.ok && <pre>{findings.join("\n")}</pre>}
      {report.invalidCalls > 0 && (
        <a href={`${links.calls(run)}?status=invalid`}>Show the calls that break the contract</a>
      )}
    </section>
  );
}

function ServiceCoverage({ run, service: { name, type, operations } }: { run: string; service: Covered }) {
  const isUsed = ({ calls, rules }: Covered["operations"][number]) => calls > 0 || rules.length > 0;
  const others = operations.filter((operation) => !isUsed(operation));
  const called = operations.filter(({ calls }) => calls > 0).length;
  const methodFor = type === "REST" ? "" : undefined;
  return (
    <section class="card" aria-label={name}>
      <div class="row">
        <h2>{name}</h2>
        <span class="muted">
          {called} of {formatCount(operations.length, "operation")} called
        </span>
      </div>
      {operations.filter(isUsed).map(({ id, aliases, calls, faults, rules }) => (
        <div key={id} class="item stack">
          <div class="row">
            <h3>
              <a href={links.operation(run, name, id)}>
                <OperationName id={id} aliases={aliases} method={methodFor} />
              </a>
            </h3>
            <a
              class={`pill ${calls > 0 ? "good" : "idle"}`}
              href={links.calls(run) + path`?service=${name}&operation=${id}`}
            >
              {formatCount(calls, "call")}
            </a>
          </div>
          {faults.length > 0 && (
            <p class="row">
              <span class="muted">Declared faults</span>
              {faults.map((fault) => (
                <span key={fault.name} class={`pill ${fault.calls > 0 ? "good" : "idle"}`}>
                  {fault.name}: {fault.calls > 0 ? formatCount(fault.calls, "call") : "not given"}
                </span>
              ))}
            </p>
          )}
          <RuleList rules={rules} />
        </div>
      ))}
      {others.length > 0 && (
        <div class="item stack">
          <h3>Not called</h3>
          <OperationLinks
            run={run}
            service={name}
            operations={others.map((each) => ({ ...each, method: methodFor }))}
          />
        </div>
      )}
    </section>
  );
}

/** Shows which operations, faults and rules a run has used, and whether `assertClean` would pass. */
export function OverviewView({ run }: { run: string }) {
  const coverage = useApi<Coverage>(path`/api/runs/${run}/coverage`);
  const clean = useApi<CleanReport>(path`/api/runs/${run}/clean`);
  const reload = () => {
    coverage.reload();
    clean.reload();
  };
  const error = coverage.error ?? clean.error;
  return (
    <div class="page">
      <div class="row">
        <h1>{run}</h1>
        <button type="button" class="small end" onClick={reload}>
          Refresh
        </button>
      </div>
      <CopyableUrl label="Base URL" url={MOCK_URL + path`/runs/${run}`} />
      <p class="muted">
        <RunExpiry run={run} />
      </p>
      {error ? <ErrorNotice error={error} retry={reload} /> : !(coverage.value && clean.value) && <Loading />}
      {clean.value && <Verdict run={run} report={clean.value} />}
      {coverage.value?.dropped ? (
        <p class="muted">
          The {coverage.value.dropped} oldest calls are no longer in the journal, and are not counted.
        </p>
      ) : null}
      {coverage.value?.services.length === 0 && (
        <Empty title="This run has used no service yet">
          Its operations, faults and rules show here once it has a call or a rule.
        </Empty>
      )}
      {coverage.value?.services.map((service) => (
        <ServiceCoverage key={service.name} run={run} service={service} />
      ))}
    </div>
  );
}
