import type { Json, JsonObject } from "../../core/json.ts";

// The compiled form of Swagger 2.0, OpenAPI 3.0 and 3.1 alike.

/** JSON Schema 2020-12, in which every `$ref` is `#/definitions/{name}`. */
export interface JsonSchema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  enum?: Json[];
  const?: Json;
  default?: Json;
  examples?: Json[];
  properties?: Record<string, JsonSchema>;
  patternProperties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  required?: string[];
  minProperties?: number;
  maxProperties?: number;
  items?: JsonSchema;
  prefixItems?: JsonSchema[];
  minItems?: number;
  maxItems?: number;
  uniqueItems?: boolean;
  allOf?: JsonSchema[];
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  not?: JsonSchema;
  pattern?: string;
  minLength?: number;
  maxLength?: number;
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  exclusiveMaximum?: number;
  multipleOf?: number;
  readOnly?: boolean;
  writeOnly?: boolean;
  /** `mapping` goes from a value to a `$ref`. */
  discriminator?: { propertyName: string; mapping: Record<string, string> };
  xml?: { name?: string; namespace?: string; prefix?: string; attribute?: boolean; wrapped?: boolean };
}

export interface Media {
  type: string;
  schema?: JsonSchema;
  /** Name and value. */
  examples: [string, Json][];
}

export interface Parameter {
  name: string;
  in: string;
  required: boolean;
  schema: JsonSchema;
  /** What joins an array's items. Absent where each is a parameter of its own. */
  separator?: string;
  isDeepObject?: boolean;
  /** Whether its value is JSON text. */
  isJson?: boolean;
  /** Whether `?name=` passes, whatever the schema. */
  mayBeEmpty?: boolean;
}

export interface ApiResponse {
  /** "200", "4XX" or "DEFAULT". */
  status: string;
  content: Media[];
  headers: [string, JsonSchema][];
}

export interface ApiOperation {
  id: string;
  method: string;
  path: string;
  parameters: Parameter[];
  body?: { required: boolean; content: Media[] };
  responses: ApiResponse[];
}

export interface Api {
  operations: ApiOperation[];
  definitions: Record<string, JsonSchema & JsonObject>;
}

export const REF_PREFIX = "#/definitions/";
export const refName = (ref: string): string => ref.slice(REF_PREFIX.length);
