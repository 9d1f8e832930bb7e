import { path } from "../../client/http.ts";
import type { ListedQueued, ListedSampleRequest, ServiceSummary } from "../../inputs/api.ts";
import type { OperationDetails, PlacedRule, PlacedRules } from "../../inputs/outline.ts";
import { links } from "../address.ts";
import { type Loaded, operationRoute, request, runOfToken, useAction, useApi } from "../api.ts";
import { ActionStatus, ErrorNotice, Loading } from "../parts/controls.tsx";
import { RunExpiry, ServiceLifetime } from "../parts/lifetime.tsx";
import { OperationName } from "../parts/operation-name.tsx";
import { TryIt } from "../parts/try-it.tsx";
import { RuleActions } from "../rules/rule-actions.tsx";
import { RuleList } from "../rules/rule-list.tsx";
import { replySentence } from "../rules/sentences.ts";

const SHOWN_REPLIES = 50;

interface Place {
  run: string;
  service: string;
  id: string;
}

/** Runs a change and then reloads the list, even if the change failed, because someone else may have changed it too. */
function useChange(loaded: Loaded<unknown>, afterwards?: () => void) {
  const action = useAction();
  const perform = (change: () => Promise<unknown>) =>
    action.perform(async () => void (await change().finally(loaded.reload).finally(afterwards)));
  const outcome = loaded.error ? (
    <ErrorNotice error={loaded.error} retry={loaded.reload} />
  ) : (
    <ActionStatus {...action} />
  );
  return { perform, outcome, isBusy: action.isBusy ?? false };
}

function Rules({ loaded, ...place }: Place & { loaded: Loaded<PlacedRules> }) {
  const { run, service, id } = place;
  const summary = useApi<ServiceSummary>(runOfToken() ? undefined : path`/api/services/${service}`);
  const { outcome, ...change } = useChange(loaded, summary.reload);
  const { rules = [], total = 0 } = loaded.value ?? {};
  const canChangeService = summary.value?.savesTo !== undefined;
  const actions = (placed: PlacedRule) => (
    <RuleActions {...place} {...change} placed={placed} rules={rules} canChangeService={canChangeService} />
  );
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
      {rules.some(({ scope }) => scope === "run") && (
        <p class="muted">
          <RunExpiry run={run} />
        </p>
      )}
      {total > 0 && summary.value && <ServiceLifetime service={summary.value} />}
    </section>
  );
}

function Queue({ run, service, id, loaded }: Place & { loaded: Loaded<{ queue: ListedQueued[] }> }) {
  const { perform, outcome } = useChange(loaded);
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
          <button
            type="button"
            class="small"
            aria-label={`Remove Call ${number}`}
            onClick={() => perform(() => request("DELETE", path`/api/runs/${run}/queue/${service}/${id}/${number}`))}
          >
            Remove
          </button>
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
  const sample = useApi<ListedSampleRequest>(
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
        <ErrorNotice error={operation.error} retry={operation.reload} />
      ) : !operation.value ? (
        <Loading />
      ) : (
        <div class="columns">
          <div class="stack">
            <Rules {...place} loaded={rules} />
            <Queue {...place} loaded={queue} />
          </div>
          {sample.error && <ErrorNotice error={sample.error} retry={sample.reload} />}
          {sample.value && (
            <TryIt keptAs={`try ${route}`} sample={sample.value} operation={operation.value} onSent={reload} />
          )}
        </div>
      )}
    </div>
  );
}
