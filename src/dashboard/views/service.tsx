import { path } from "../../client/http.ts";
import type { ServiceSummary } from "../../inputs/api.ts";
import { links } from "../address.ts";
import { useApi } from "../api.ts";
import { Collections } from "../parts/collections.tsx";
import { ErrorNotice, Loading } from "../parts/controls.tsx";
import { NewOperation } from "../parts/new-operation.tsx";
import { ServiceCard } from "../parts/service-card.tsx";

/**
 * Whether a reply file can add an operation to this service. A service whose only operation is `DEFAULT`, such as one
 * with only an upstream, takes no more.
 */
const isOfFiles = ({ type, contract, savesTo, operations }: ServiceSummary) =>
  type === "REST" && !contract && savesTo && operations.some(({ method }) => method !== "DEFAULT");

export function ServiceView({ run, name }: { run: string; name: string }) {
  const { value, error, reload } = useApi<ServiceSummary>(path`/api/services/${name}?run=${run}`);
  if (!value) return <div class="page">{error ? <ErrorNotice error={error} retry={reload} /> : <Loading />}</div>;
  return (
    <div class="page">
      <ServiceCard run={run} service={value} isAlone onDeleted={() => location.assign(links.services(run))} />
      {isOfFiles(value) && <NewOperation run={run} service={value} />}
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
