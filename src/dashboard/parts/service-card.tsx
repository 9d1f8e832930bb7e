import { path } from "../../client/http.ts";
import type { ServiceSummary } from "../../inputs/api.ts";
import { LEFT_OUT_HEADER } from "../../inputs/service-zip.ts";
import { links } from "../address.ts";
import { http, MOCK_URL, request, useAction } from "../api.ts";
import { download } from "../download.ts";
import { formatCount } from "../format.ts";
import { ActionStatus, CopyableUrl } from "./controls.tsx";
import { ServiceLifetime } from "./lifetime.tsx";
import { OperationLinks } from "./operation-links.tsx";

interface Props {
  run: string;
  service: ServiceSummary;
  /** Set on the service's own page. That page lists the warnings in full, so the card does not link to them. */
  isAlone?: boolean;
  onDeleted(): void;
}

export function ServiceCard({ run, service, isAlone, onDeleted }: Props) {
  const { name, type, endpoint, contract, paths, uploaded, shipped, savesTo, warnings, operations } = service;
  const action = useAction();
  const downloadZip = async () => {
    const response = await http().send("GET", path`/api/services/${name}/files.zip`);
    download(await response.blob(), `${name}.zip`);
    const key = decodeURIComponent(response.headers.get(LEFT_OUT_HEADER) ?? "");
    return key && `The zip lacks the signing key ${key}. Add that file wherever you use the zip.`;
  };
  const remove = () => {
    const after = shipped ? " The one that ships with this mock then comes back." : "";
    if (!confirm(`Delete the service "${name}", with its rules, for every run?${after}`)) return;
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
          {formatCount(operations.length, "operation")}
          {uploaded && " · uploaded"}
        </span>
        {uploaded && shipped && <span class="pill warn">hides a shipped service</span>}
        {!isAlone && warnings.length > 0 && (
          <a class="pill warn" href={links.service(run, name)}>
            {formatCount(warnings.length, "warning")}
          </a>
        )}
        <span class="row end">
          {savesTo && (
            <button type="button" class="small" onClick={() => action.perform(downloadZip)}>
              Download
            </button>
          )}
          {uploaded && (
            <button type="button" class="small" aria-label={`Delete ${name}`} onClick={remove}>
              Delete
            </button>
          )}
        </span>
      </div>
      <ActionStatus {...action} />
      <ServiceLifetime service={service} />
      <CopyableUrl label="Endpoint" url={endpoint} />
      {paths.map((extra) => (
        <CopyableUrl key={extra} label="Also at" url={`${MOCK_URL}/runs/${run}${extra || "/"}`} />
      ))}
      {contract && <CopyableUrl label={type === "SOAP" ? "WSDL" : "OpenAPI"} url={contract} />}
      <OperationLinks run={run} service={name} operations={operations} />
    </section>
  );
}
