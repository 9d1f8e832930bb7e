import { useState } from "preact/hooks";
import { path } from "../../client/http.ts";
import type { ServiceSummary } from "../../inputs/api.ts";
import { request, useAction, useApi } from "../api.ts";
import { counted } from "../format.ts";
import { Empty, Failure, Loading, Outcome } from "../parts/controls.tsx";
import { ServiceCard } from "../parts/service-card.tsx";

function Upload({ services, onDone }: { services: ServiceSummary[]; onDone(): void }) {
  const action = useAction();
  const [name, setName] = useState("");
  const [isOver, setOver] = useState(false);
  const upload = (given: FileList | null | undefined) => {
    const files = [...(given ?? [])];
    const root = files.find((file) => /\.(wsdl|zip)$/i.test(file.name)) ?? files[0];
    if (!root) return;
    const service =
      name.trim() || root.name.replace(/(\.(wsdl|xml|json|ya?ml|zip))+$/i, "").replace(/[^\p{L}\d ._-]+/gu, "-");
    if (services.some((known) => known.name === service) && !confirm(`Replace the service "${service}" for every run?`))
      return;
    const body = new FormData();
    for (const file of files) body.append("file", file);
    action.perform(async () => {
      const { operations } = await request<ServiceSummary>("PUT", path`/api/services/${service}`, {
        body: files.length > 1 ? body : root,
      });
      setName("");
      onDone();
      return `Added ${service}, with ${counted(operations.length, "operation")}.`;
    });
  };
  const onDrag = (event: DragEvent) => {
    event.preventDefault();
    setOver(event.type === "dragover");
    if (event.type === "drop") upload(event.dataTransfer?.files);
  };
  const onChoose = ({ currentTarget: input }: { currentTarget: HTMLInputElement }) => {
    upload(input.files);
    input.value = "";
  };
  return (
    <>
      <section
        class={`drop row ${isOver ? "over" : ""}`}
        aria-label="Add a service"
        onDragOver={onDrag}
        onDragLeave={onDrag}
        onDrop={onDrag}
      >
        <span>{action.isBusy ? "Compiling…" : "Drop a WSDL, an OpenAPI file or a zip here to add a service."}</span>
        <input
          class="end"
          aria-label="Service name"
          placeholder="Name (default: the file's)"
          value={name}
          onInput={(event) => setName(event.currentTarget.value)}
        />
        <label class="button primary">
          Choose files
          <input type="file" class="hidden" multiple onChange={onChoose} />
        </label>
      </section>
      <Outcome {...action} />
    </>
  );
}

export function ServicesView({ run }: { run: string }) {
  const { value, error, reload } = useApi<{ services: ServiceSummary[] }>(path`/api/services?run=${run}`);
  return (
    <div class="page">
      <h1>Services</h1>
      <p class="muted">
        These URLs lead to the run <strong>{run}</strong>.
      </p>
      {error ? (
        <Failure error={error} retry={reload} />
      ) : value ? (
        <Upload services={value.services} onDone={reload} />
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
