import { path } from "../../client/http.ts";
import type { ServiceSummary } from "../../inputs/api.ts";
import { links } from "../address.ts";
import { useApi } from "../api.ts";
import { Collections } from "../parts/collections.tsx";
import { ErrorNotice, Loading } from "../parts/controls.tsx";
import { NewOperation } from "../parts/new-operation.tsx";
import { ServiceCard } from "../parts/service-card.tsx";

/**
 * Whether an operation can be added to this service by adding a reply file. That is not so if its only operation is
 * `DEFAULT`, as in a service that has only an upstream.
 */
const canAddOperation = ({ type, contract, savesTo, operations }: ServiceSummary) =>
  type === "REST" && !contract && savesTo && operations.some(({ method }) => method !== "DEFAULT");

export function ServiceView({ run, name }: { run: string; name: string }) {
  const { value, error, reload } = useApi<ServiceSummary>(path`/api/services/${name}?run=${run}`);
  if (!value) return <div class="page">{error ? <ErrorNotice error={error} retry={reload} /> : <Loading />}</div>;
  return (
    <div class="page">
      <ServiceCard run={run} service={value} isAlone onDeleted={() => location.assign(links.services(run))} />
      {canAddOperation(value) && <NewOperation run={run} service={value} />}
      <Collections run={run} service={name} />
      <section class="card" aria-label="Warnings">
        <h2>Warnings</h2>
        {value.warnings.length === 0 && <p class="muted">None.</p>}
        {value.warnings.map((warning) => (
          <p key={warning} class="notice warn">
            {warning}
          </p>
        ))}
      </section>
    </div>
  );
}
