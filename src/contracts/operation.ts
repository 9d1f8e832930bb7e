export interface ServiceOperation {
  id: string;
  /** Other names for the operation, such as its name in the WSDL, or `GET /pets` if the id is an operationId. */
  aliases?: string[];
  /** `method` and `path` are set only for REST. */
  method?: string;
  path?: string;
  /** Set if edgemock added the operation, as for an OAuth token URL. A rule applies to it only by naming it. */
  isAdded?: true;
}

/** Every name by which an operation can be looked up. */
export const namesOf = ({ id, aliases = [] }: ServiceOperation): string[] => [id, ...aliases];

/**
 * A SOAP operation's name in its WSDL, if that differs from its id. The name is then the first alias. The other aliases
 * start with the name of a file.
 */
export function wsdlNameOf({
  id,
  aliases = [],
  method,
}: Pick<ServiceOperation, "id" | "aliases" | "method">): string | undefined {
  const [first] = aliases;
  return method !== undefined || first?.endsWith(`.${id}`) ? undefined : first;
}

/** The operations that a rule can apply to if it names no operation: all except the ones that edgemock added. */
export const ownOperations = (operations: ServiceOperation[]): ServiceOperation[] =>
  operations.filter(({ isAdded }) => !isAdded);
