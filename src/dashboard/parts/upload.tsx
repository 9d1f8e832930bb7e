import { useState } from "preact/hooks";
import type { SavedServices } from "../../inputs/api.ts";
import { links } from "../address.ts";
import { request, useAction } from "../api.ts";
import { formatCount } from "../format.ts";
import { ActionStatus } from "./controls.tsx";

/** A service name from a file's name. It drops the number that a browser adds to a download, as in "bank (1).zip". */
const nameOf = ({ name }: File) =>
  name.replace(/( ?\(\d+\))?(\.(wsdl|xml|json|ya?ml|zip))+$/i, "").replace(/[^\p{L}\d ._-]+/gu, "-");

function Saved({ run, name, service, omissions }: SavedServices["services"][number] & { run: string }) {
  return (
    <div class={`notice ${omissions.length > 0 ? "warn" : "good"}`}>
      {service ? (
        <p>
          Saved <a href={links.service(run, name)}>{name}</a>, with{" "}
          {formatCount(service.operations.length, "operation")}.{omissions.length > 0 && " This was not carried over:"}
        </p>
      ) : (
        <p>Nothing of {name} could be carried over:</p>
      )}
      {omissions.length > 0 && (
        <ul>
          {omissions.map((omission) => (
            <li key={omission}>{omission}</li>
          ))}
        </ul>
      )}
    </div>
  );
}

export function Upload({ run, taken, onDone }: { run: string; taken: string[]; onDone(): void }) {
  const action = useAction();
  const [name, setName] = useState("");
  const [saved, setSaved] = useState<SavedServices["services"]>([]);
  const [isOver, setOver] = useState(false);
  const upload = (given: FileList | null | undefined) => {
    const files = [...(given ?? [])];
    const root = files.find((file) => /\.(wsdl|zip)$/i.test(file.name)) ?? files[0];
    if (!root) return;
    const service = name.trim() || nameOf(root);
    const question = `Update the service "${service}" for every run? Its files that you do not drop stay as they are.`;
    if (taken.includes(service) && !confirm(question)) return;
    const body = new FormData();
    for (const file of files) body.append("file", file);
    setSaved([]);
    action.perform(async () => {
      const options = { body: files.length > 1 ? body : root, query: { name: service } };
      setSaved((await request<SavedServices>("POST", "/api/services", options)).services);
      setName("");
      return void onDone();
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
        <span>{action.isBusy ? "Compiling…" : "Drop a WSDL, an OpenAPI file, a zip or a SoapUI project here."}</span>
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
      <ActionStatus {...action} />
      <div role="status" class="stack">
        {saved.map((each) => (
          <Saved key={each.name} run={run} {...each} />
        ))}
      </div>
    </>
  );
}
