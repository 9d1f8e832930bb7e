import { path } from "../../client/http.ts";
import type { ServiceSummary } from "../../inputs/api.ts";
import { links } from "../address.ts";
import { request, useAction } from "../api.ts";
import { counted } from "../format.ts";
import { CopyableUrl, Outcome } from "./controls.tsx";
import { OperationLinks } from "./operation-links.tsx";

interface Props {
  run: string;
  service: ServiceSummary;
  /** On the service's own page, which spells its warnings out. */
  isAlone?: boolean;
  onDeleted(): void;
}

export function ServiceCard({ run, service, isAlone, onDeleted }: Props) {
  const { name, type, endpoint, contract, paths, uploaded, warnings, operations } = service;
  const action = useAction();
  const remove = () => {
    if (!confirm(`Delete the service "${name}" for every run?`)) return;
    action.perform(() => request("DELETE", path`/api/services/${name}`).then(() => void onDeleted()));
  };
  return (
    <section class="card" aria-label={name}>
      <div class="row">
        {isAlone ? (
          <h1>{name}</h1>
        ) : (
          <h2>
            <a href={links.service(run, name)}>{name}</a>
          </h2>
        )}
        <span class="pill">{type}</span>
        <span class="muted">
          {counted(operations.length, "operation")}
          {uploaded && " · uploaded"}
        </span>
        {!isAlone && warnings.length > 0 && (
          <a class="pill warn" href={links.service(run, name)}>
            {counted(warnings.length, "warning")}
          </a>
        )}
        {uploaded && (
          <button type="button" class="small end" aria-label={`Delete ${name}`} onClick={remove}>
            Delete
          </button>
        )}
      </div>
      <Outcome {...action} />
      <CopyableUrl label="Endpoint" url={endpoint} />
      {paths.map((extra) => (
        <CopyableUrl key={extra} label="Also at" url={`${location.origin}/runs/${run}${extra || "/"}`} />
      ))}
      {contract && <CopyableUrl label={type === "SOAP" ? "WSDL" : "OpenAPI"} url={contract} />}
      <OperationLinks run={run} service={name} operations={operations} />
    </section>
  );
}
