import type { QName } from "../../xml/tree.ts";

// The compiled form of a set of schemas: plain JSON, in which components refer to each other by `{namespace}name`.

/** A named type's key, or an anonymous type. Absent means anyType. */
export type TypeUse = string | SimpleType | ComplexType | undefined;

/** A pseudo-facet that holds an enumeration's values as `{namespace}name`. It is set if they could be QNames. */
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
  /** Set only for simple content. It holds the facets that restrict the text of the base type. */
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
  /** The fixed or default value as `{namespace}name`. It is set if the value could be a QName. */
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
  /** The allowed namespaces. If `other` is set, these are the forbidden namespaces instead. */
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
  /** The prefixes that the contract's files declare. If two files disagree, the file nearer the root WSDL wins. */
  prefixes?: Record<string, string>;
  elements: Record<string, Element>;
  types: Record<string, SimpleType | ComplexType>;
  groups: Record<string, Particle>;
  attributes: Record<string, Attribute>;
  attributeGroups: Record<string, AttributeUse[]>;
}

export const minOf = (particle: Particle): number => particle.min ?? 1;
export const maxOf = ({ max = 1 }: Particle): number => (max < 0 ? Number.POSITIVE_INFINITY : max);
