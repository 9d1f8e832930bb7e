export interface Operation {
  id: string;
  /** Other names that find it, such as the WSDL operation name, or `GET /pets` beside an operationId. */
  aliases?: string[];
  /** For REST. */
  method?: string;
  path?: string;
}
