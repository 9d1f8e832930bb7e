import { useState } from "preact/hooks";
import { path } from "../../client/http.ts";
import { http, runOfToken, useAction } from "../api.ts";
import { download } from "../download.ts";
import { Code } from "../parts/code.tsx";
import { CopyButton, Outcome } from "../parts/controls.tsx";

/** A service's rules in this run, as the file that makes them the service's own. */
export function SaveToProject({ run, service }: { run: string; service: string }) {
  const [text, setText] = useState<string>();
  const action = useAction();
  const load = async () => {
    const response = await http().send("GET", path`/api/runs/${run}/services/${service}/service.yaml`);
    return void setText(await response.text());
  };
  return (
    <div class="stack">
      <div class="row">
        <button
          type="button"
          aria-expanded={text !== undefined}
          onClick={() => (text === undefined ? action.perform(load) : setText(undefined))}
        >
          Save to project
        </button>
        {text !== undefined && (
          <span class="row end">
            <CopyButton text={text} label="Copy service.yaml" />
            <button type="button" class="small" onClick={() => download(new Blob([text]), "service.yaml")}>
              Download service.yaml
            </button>
          </span>
        )}
      </div>
      <Outcome {...action} />
      {text !== undefined && (
        <>
          <p class="muted">
            {runOfToken() ? "Add these rules to " : "Beside the service's other files, save this as "}
            <code>responses/{service}/service.yaml</code>. The rules of every operation then hold in every run.
          </p>
          <Code text={text} label="service.yaml" />
        </>
      )}
    </div>
  );
}
