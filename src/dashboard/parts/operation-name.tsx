import { wsdlNameOf } from "../../contracts/operation.ts";

/** A SOAP operation goes by its name in the WSDL, with its id beside that where they differ. */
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
