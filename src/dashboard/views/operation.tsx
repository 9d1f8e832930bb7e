import { path } from "../../client/http.ts";
import type { ListedQueued, SampleRequest } from "../../inputs/api.ts";
import type { OperationDetails, PlacedRule, PlacedRules } from "../../inputs/outline.ts";
import { links } from "../address.ts";
import { type Loaded, operationRoute, request, runOfToken, useAction, useApi } from "../api.ts";
import { Failure, Loading, Outcome } from "../parts/controls.tsx";
import { OperationName } from "../parts/operation-name.tsx";
import { TryIt } from "../parts/try-it.tsx";
import { RuleList, titleOf } from "../rules/rule-list.tsx";
import { SaveToProject } from "../rules/save-to-project.tsx";
import { replySentence } from "../rules/sentences.ts";

const SHOWN_REPLIES = 50;

interface Place {
  run: string;
  service: string;
  id: string;
}

function useRemoval(loaded: Loaded<unknown>) {
  const action = useAction();
  const button = (title: string, route: string) => (
    <button
      type="button"
      class="small"
      aria-label={`Remove ${title}`}
      onClick={() => action.perform(() => request("DELETE", route).finally(loaded.reload))}
    >
      Remove
    </button>
  );
  const outcome = loaded.error ? <Failure error={loaded.error} retry={loaded.reload} /> : <Outcome {...action} />;
  return { button, outcome };
}

function Rules({ run, service, id, loaded }: Place & { loaded: Loaded<PlacedRules> }) {
  const { button, outcome } = useRemoval(loaded);
  const { rules = [], total = 0 } = loaded.value ?? {};
  const actions = (placed: PlacedRule) => {
    const owner = placed.scope === "all" ? "all" : run;
    if (placed.scope === "service" || !placed.rule) return null;
    return (
      <>
        {/* WireMock's admin API would go on listing the stub as it was. */}
        {!placed.rule.meta?.wiremock && (
          <a
            class="button small"
            aria-label={`Edit ${titleOf(placed)}`}
            href={links.editor(owner, service, id, placed.id)}
          >
            Edit
          </a>
        )}
        {button(titleOf(placed), path`/api/runs/${owner}/rules/${placed.id}`)}
      </>
    );
  };
  return (
    <section class="card" aria-label="Rules">
      <div class="row">
        <h2>Rules</h2>
        <a class="button primary end" href={links.editor(run, service, id, "new")}>
          New rule
        </a>
      </div>
      {outcome}
      {loaded.value && (
        <p class="muted">
          {total > 0 ? "They are tried in this order." : "None yet, so every call gets the default reply."}
        </p>
      )}
      <RuleList rules={rules} actions={actions} />
      {total > rules.length && <p class="muted">and {total - rules.length} more</p>}
      {rules.some(({ scope }) => scope !== "service") && <SaveToProject key={total} run={run} service={service} />}
    </section>
  );
}

function Queue({ run, service, id, loaded }: Place & { loaded: Loaded<{ queue: ListedQueued[] }> }) {
  const { button, outcome } = useRemoval(loaded);
  const queue = loaded.value?.queue;
  return (
    <section class="card" aria-label="Queued replies">
      <div class="row">
        <h2>Queued replies</h2>
        <a class="button end" href={links.editor(run, service, id, "queue")}>
          Queue a reply
        </a>
      </div>
      {outcome}
      {queue?.length === 0 && <p class="muted">None is waiting. A queued reply answers one call, before any rule.</p>}
      {queue?.slice(0, SHOWN_REPLIES).map(({ number, reply }) => (
        <div key={number} class="item row queued">
          <p>
            <strong>Call {number}</strong> gets {replySentence(reply)}.
          </p>
          {button(`Call ${number}`, path`/api/runs/${run}/queue/${service}/${id}/${number}`)}
        </div>
      ))}
      {queue && queue.length > SHOWN_REPLIES && <p class="muted">and {queue.length - SHOWN_REPLIES} more</p>}
    </section>
  );
}

export function OperationView(place: Place) {
  const { run, service, id } = place;
  const isAdmin = runOfToken() === undefined;
  const route = operationRoute(run, service, id);
  const operation = useApi<OperationDetails>(route);
  const filter = `?${new URLSearchParams({ service, operation: operation.value?.id ?? id })}`;
  const sample = useApi<SampleRequest>(
    isAdmin ? path`/api/services/${service}/operations/${id}/sample-request?run=${run}` : undefined,
  );
  const queue = useApi<{ queue: ListedQueued[] }>(`${path`/api/runs/${run}`}/queue${filter}`, { onReturn: true });
  const rules = useApi<PlacedRules>(`${route}/rules`, { onReturn: true });
  const reload = () => {
    queue.reload();
    rules.reload();
  };
  return (
    <div class="page roomy">
      <div class="row">
        <h1>
          {isAdmin ? <a href={links.service(run, service)}>{service}</a> : service} /{" "}
          <OperationName {...(operation.value ?? { id })} />
        </h1>
        <a class="end" href={links.calls(run) + filter}>
          Its calls
        </a>
      </div>
      {operation.error ? (
        <Failure error={operation.error} retry={operation.reload} />
      ) : !operation.value ? (
        <Loading />
      ) : (
        <div class="columns">
          <div class="stack">
            <Rules {...place} loaded={rules} />
            <Queue {...place} loaded={queue} />
          </div>
          {sample.error && <Failure error={sample.error} retry={sample.reload} />}
          {sample.value && <TryIt sample={sample.value} operation={operation.value} onSent={reload} />}
        </div>
      )}
    </div>
  );
}
