import { isStray } from "../../files/paths.ts";
import type { ServiceSummary } from "../../inputs/api.ts";
import { isFolderName } from "../../soapui/names.ts";
import { links } from "../address.ts";
import { request, useAction } from "../api.ts";
import { ActionStatus } from "./controls.tsx";

const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];

/**
 * Splits a typed path into segments. Each segment becomes a folder, so this throws if it is not a valid folder name.
 */
function segmentsOf(typed: string): string[] {
  const segments = typed.normalize("NFC").trim().split("/").filter(Boolean);
  const bad = segments.find((segment) => !isFolderName(segment.replace(/\{[\w-]+\}/g, "p")) || isStray(segment));
  if (bad === undefined) return segments;
  throw new Error(`"${bad}" cannot be a folder's name. Give a path such as /orders/{id}, with no host or query.`);
}

interface Props {
  run: string;
  /** The service to add to. Without it, the form creates a new service, whose name must not be in `taken`. */
  service?: ServiceSummary;
  taken?: string[];
}

/** Adds an operation to a REST service that has no contract, as a file with its default reply. */
export function NewOperation({ run, service, taken = [] }: Props) {
  const action = useAction();
  const add = (event: SubmitEvent) => {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(event.currentTarget as HTMLFormElement)) as Record<string, string>;
    const { method = "", name: typedName = "" } = fields;
    action.perform(async () => {
      const [name, segments] = [service?.name ?? typedName.trim(), segmentsOf(fields.path ?? "")];
      const id = `${method} /${segments.join("/")}`;
      if (taken.includes(name)) throw new Error(`The service "${name}" exists. Add operations on its own page.`);
      if (service?.operations.some((each) => each.id === id)) throw new Error(`The service has ${id} already.`);
      const body = new FormData();
      const file = [...segments, `_${method.toLowerCase()}.json`].join("/");
      body.append("file", new Blob(["{}\n"]), file);
      await request("POST", "/api/services", { body, query: { name } });
      return void location.assign(links.operation(run, name, id));
    });
  };
  const title = service ? "Add an operation" : "Start a REST service from nothing";
  return (
    <form class="card" aria-label={title} onSubmit={add}>
      <h2>{title}</h2>
      <div class="row">
        {!service && <input name="name" aria-label="New service's name" placeholder="Name" required />}
        <select name="method" aria-label="Method">
          {METHODS.map((method) => (
            <option key={method}>{method}</option>
          ))}
        </select>
        <input name="path" aria-label="Path" placeholder="/orders/{id}" required />
        <button type="submit" disabled={action.isBusy}>
          {service ? "Add operation" : "Start service"}
        </button>
      </div>
      <ActionStatus {...action} />
    </form>
  );
}
