import { path } from "../../client/http.ts";
import type { ServiceSummary } from "../../inputs/api.ts";
import { useApi } from "../api.ts";
import { Empty, ErrorNotice, Loading } from "../parts/controls.tsx";
import { NewOperation } from "../parts/new-operation.tsx";
import { ServiceCard } from "../parts/service-card.tsx";
import { Upload } from "../parts/upload.tsx";

export function ServicesView({ run }: { run: string }) {
  const { value, error, reload } = useApi<{ services: ServiceSummary[] }>(path`/api/services?run=${run}`);
  const taken = value?.services.map(({ name }) => name) ?? [];
  return (
    <div class="page">
      <h1>Services</h1>
      <p class="muted">
        These URLs lead to the run <strong>{run}</strong>.
      </p>
      {error ? (
        <ErrorNotice error={error} retry={reload} />
      ) : value ? (
        <>
          <Upload run={run} taken={taken} onDone={reload} />
          <NewOperation run={run} taken={taken} />
        </>
      ) : (
        <Loading />
      )}
      {value?.services.length === 0 && (
        <Empty title="No services yet">Drop a contract above, or put one in the responses folder.</Empty>
      )}
      {value?.services.map((service) => (
        <ServiceCard key={service.name} run={run} service={service} onDeleted={reload} />
      ))}
    </div>
  );
}
