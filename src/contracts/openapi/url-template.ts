import { decodeSegment } from "../../core/text.ts";

/** A segment's literal text and parameter names in turn, starting and ending with text: `{id}.json` is ["", "id", ".json"]. */
type Segment = string[];

const parse = (template: string): Segment[] => splitPath(template).map((segment) => segment.split(/\{([^}]*)\}/));
const isStatic = (segment: Segment) => segment.length === 1;

export const splitPath = (path: string): string[] => path.split("/").filter(Boolean);
export const pathSegments = (resource: string): string[] =>
  splitPath(resource).map((segment) => decodeSegment(segment).normalize("NFC"));

function matchSegment([prefix = "", ...rest]: Segment, text: string, params: [string, string][]): boolean {
  if (!text.startsWith(prefix)) return false;
  let at = prefix.length;
  for (let index = 0; index < rest.length; index += 2) {
    const literal = rest[index + 1] ?? "";
    const isLast = index + 2 === rest.length;
    const end = isLast ? (text.endsWith(literal) ? text.length - literal.length : -1) : text.indexOf(literal, at + 1);
    if (end <= at) return false;
    params.push([rest[index] ?? "", text.slice(at, end)]);
    at = end + literal.length;
  }
  return at === text.length;
}

export class UrlTemplate {
  readonly #segments: Segment[];

  constructor(readonly path: string) {
    this.#segments = parse(path);
  }

  get length(): number {
    return this.#segments.length;
  }

  get names(): string[] {
    return this.#segments.flatMap((segment) => segment.filter((_piece, index) => index % 2 === 1));
  }

  /** The parameters, where the template matches the start of these decoded segments. */
  matchStart(segments: string[]): Record<string, string> | undefined {
    const params: [string, string][] = [];
    const matches = this.#segments.every((segment, index) => matchSegment(segment, segments[index] ?? "", params));
    return matches ? Object.fromEntries(params) : undefined;
  }

  /** Sorts the template that wins first: from the left, static text beats a parameter; then the longer one. */
  static compare(a: UrlTemplate, b: UrlTemplate): number {
    const rank = (segment: Segment | undefined) =>
      segment === undefined
        ? 0
        : isStatic(segment)
          ? 1e6
          : 1 + segment.filter((_piece, index) => index % 2 === 0).join("").length;
    for (let index = 0; index < Math.max(a.length, b.length); index++) {
      const difference = rank(b.#segments[index]) - rank(a.#segments[index]);
      if (difference) return difference;
    }
    return 0;
  }
}

/** Why one of these templates cannot be served, with that template. */
export function findAmbiguity(paths: Iterable<string>): { path: string; reason: string } | undefined {
  const shapes = new Map<string, string>();
  for (const path of paths) {
    const { names } = new UrlTemplate(path);
    if (new Set(names).size < names.length) return { path, reason: `The path ${path} uses a parameter's name twice.` };
    if (/[{}]/.test(path.replace(/\{[^{}/]+\}/g, "")))
      return { path, reason: `The path ${path} has an unmatched brace.` };
    const shape = path.replace(/\{[^}]*\}/g, "{}");
    const other = shapes.get(shape) ?? path;
    if (other !== path)
      return {
        path,
        reason: `The paths ${other} and ${path} are ambiguous: they match the same URLs. Name their parameters alike.`,
      };
    shapes.set(shape, path);
  }
  return undefined;
}
