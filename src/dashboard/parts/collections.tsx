import { path } from "../../client/http.ts";
import type { CollectionSummary } from "../../inputs/resources.ts";
import { links } from "../address.ts";
import { useApi } from "../api.ts";
import { ErrorNotice } from "./controls.tsx";

/** Lists the collections that edgemock inferred for a service with `resources` on. Other services show nothing. */
export function Collections({ run, service }: { run: string; service: string }) {
  const { value, error, reload } = useApi<{ collections: CollectionSummary[] | null }>(
    path`/api/services/${service}/collections`,
  );
  if (error) return <ErrorNotice error={error} retry={reload} />;
  if (!value?.collections) return null;
  return (
    <section class="card" aria-label="Collections">
      <h2>Collections</h2>
      <p class="muted">
        {value.collections.length > 0
          ? "Each run remembers the items that it creates in these."
          : "The contract has none that edgemock recognises."}{" "}
        To correct a guess, use <code>resources</code> in <code>service.yaml</code>.
      </p>
      {value.collections.map(({ path: at, id, operations }) => (
        <div key={at} class="row">
          <code>{at}</code>
          <span class="muted">{id ? `id: ${id}` : "the id is only in the URL"}</span>
          {operations.map((operation) => (
            <a key={operation.id} class="pill" title={operation.id} href={links.operation(run, service, operation.id)}>
              {operation.action}
            </a>
          ))}
        </div>
      ))}
    </section>
  );
}
