import type { Json } from "../../core/json.ts";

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
  /**
   * `mapping` maps each value to a `$ref`, and includes the implicit values. `ownValue` is the value that selects this
   * schema itself.
   */
  discriminator?: { propertyName: string; mapping: Record<string, string>; ownValue?: string };
  /** The digits of bounds that a double rounds, by keyword. */
  exactBounds?: Record<string, string>;
  xml?: { name?: string; namespace?: string; prefix?: string; attribute?: boolean; wrapped?: boolean };
}

export const REF_PREFIX = "#/definitions/";
export const refName = (ref: string): string => ref.slice(REF_PREFIX.length);
