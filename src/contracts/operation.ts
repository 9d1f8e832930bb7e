export interface Operation {
  id: string;
  /** Other names that find it, such as the WSDL operation name, or `GET /pets` beside an operationId. */
  aliases?: string[];
  /** For REST. */
  method?: string;
  path?: string;
}

/** Every name by which an operation can be looked up. */
export const namesOf = ({ id, aliases = [] }: Operation): string[] => [id, ...aliases];
