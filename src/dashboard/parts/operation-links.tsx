import { useState } from "preact/hooks";
import { namesOf, type ServiceOperation } from "../../contracts/operation.ts";
import { links } from "../address.ts";
import { OperationName } from "./operation-name.tsx";

const SHOWN_OPERATIONS = 24;
const FEW_OPERATIONS = 6;

/** Links to a service's operations. The search box matches any of an operation's names. */
export function OperationLinks({
  run,
  service,
  operations,
}: {
  run: string;
  service: string;
  operations: ServiceOperation[];
}) {
  const [search, setSearch] = useState("");
  const found = operations.filter((operation) =>
    namesOf(operation).some((name) => name.toLowerCase().includes(search.trim().toLowerCase())),
  );
  return (
    <>
      {operations.length > FEW_OPERATIONS && (
        <input
          type="search"
          aria-label={`Find an operation of ${service}`}
          placeholder="Find an operation"
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
      )}
      <ul class="operations">
        {found.slice(0, SHOWN_OPERATIONS).map((operation) => (
          <li key={operation.id}>
            <a href={links.operation(run, service, operation.id)}>
              <OperationName {...operation} />
            </a>
          </li>
        ))}
        {found.length > SHOWN_OPERATIONS && <li class="muted">and {found.length - SHOWN_OPERATIONS} more</li>}
        {found.length === 0 && <li class="muted">No operation has such a name.</li>}
      </ul>
    </>
  );
}
