import { wsdlNameOf } from "../../contracts/operation.ts";

/** Shows a SOAP operation's name in the WSDL, followed by its id if the two differ. */
export function OperationName(operation: { id: string; aliases?: string[]; method?: string }) {
  const name = wsdlNameOf(operation);
  return name ? (
    <>
      {name} <span class="muted aside">{operation.id}</span>
    </>
  ) : (
    operation.id
  );
}
