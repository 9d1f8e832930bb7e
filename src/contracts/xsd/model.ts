import type { QName } from "../../xml/tree.ts";

// The compiled form of a set of schemas: plain JSON, in which components refer to each other by `{namespace}name`.

/** A named type's key, or an anonymous type. Absent means anyType. */
export type TypeUse = string | SimpleType | ComplexType | undefined;

/** Among facets: the enumeration's values as `{namespace}name`, where they could be QNames. */
export const ENUMERATED_NAMES = "#names";

export interface Facets {
  enumeration?: string[];
  pattern?: string[];
  [facet: string]: string[] | undefined;
}

export interface SimpleType {
  kind: "simple";
  base?: TypeUse;
  facets?: Facets;
  listOf?: TypeUse;
  unionOf?: TypeUse[];
}

export interface ComplexType {
  kind: "complex";
  base?: string;
  extends?: true;
  abstract?: true;
  mixed?: true;
  /** Present for simple content: the facets that restrict the base's text. */
  text?: Facets;
  particle?: Particle;
  attributes?: AttributeUse[];
  /** For a SOAP-ENC array: the key of its items' type, followed by its ranks, as in `{ns}int[][,]`. */
  arrayOf?: string;
}

/** The steps of a constraint's XPath, by local name: `line`, `@id`, `*`, or `//` for any depth. */
export type ConstraintPath = string[];

/** An `xs:unique`, `xs:key` or `xs:keyref`. The selector and each field are a union of paths. */
export interface Constraint {
  kind: string;
  name: string;
  refer?: string;
  selector: ConstraintPath[];
  fields: ConstraintPath[][];
}

export interface Element extends QName {
  type?: TypeUse;
  nillable?: true;
  abstract?: true;
  fixed?: string;
  default?: string;
  /** The fixed or default value as `{namespace}name`, where it could be a QName. */
  valueName?: string;
  substitutes?: string;
  constraints?: Constraint[];
}

/** `min` and `max` are 1 unless given; a `max` of -1 is unbounded. */
export type Particle = { min?: number; max?: number } & (
  | { element: Element }
  | { elementRef: string }
  | { groupRef: string }
  | { compositor: "sequence" | "choice" | "all"; particles: Particle[] }
  | { any: Wildcard }
);

export interface Wildcard {
  /** Those allowed; or with `other`, those not allowed. */
  namespaces: string[];
  other?: true;
  strict?: true;
}

export interface Attribute extends QName {
  type?: TypeUse;
  fixed?: string;
  default?: string;
  valueName?: string;
  use?: string;
}

export type AttributeUse =
  Attribute | { ref: string; use?: string; fixed?: string; valueName?: string } | { groupRef: string } | { any: true };

export interface SchemaModel {
  /** The prefixes that the contract's files declare. Where two disagree, the one nearer the root wins. */
  prefixes?: Record<string, string>;
  elements: Record<string, Element>;
  types: Record<string, SimpleType | ComplexType>;
  groups: Record<string, Particle>;
  attributes: Record<string, Attribute>;
  attributeGroups: Record<string, AttributeUse[]>;
}

export const minOf = (particle: Particle): number => particle.min ?? 1;
export const maxOf = ({ max = 1 }: Particle): number => (max < 0 ? Number.POSITIVE_INFINITY : max);
