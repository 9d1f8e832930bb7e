export interface ServiceOperation {
  id: string;
  /** Other names that find it, such as the WSDL operation name, or `GET /pets` beside an operationId. */
  aliases?: string[];
  /** For REST. */
  method?: string;
  path?: string;
  /** Set on one that edgemock adds, such as an OAuth token URL. It has only the rules that name it. */
  isAdded?: true;
}

/** Every name by which an operation can be looked up. */
export const namesOf = ({ id, aliases = [] }: ServiceOperation): string[] => [id, ...aliases];

/** A SOAP operation's name in its WSDL, where that is not its id. Its other aliases start with the name of a file. */
export function wsdlNameOf({
  id,
  aliases = [],
  method,
}: Pick<ServiceOperation, "id" | "aliases" | "method">): string | undefined {
  const [first] = aliases;
  return method !== undefined || first?.endsWith(`.${id}`) ? undefined : first;
}

/** The operations that a rule may mean without naming one. */
export const ownOperations = (operations: ServiceOperation[]): ServiceOperation[] =>
  operations.filter(({ isAdded }) => !isAdded);
