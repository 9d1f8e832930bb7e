import { matchSegment, parameterNames, splitPath, templateShape } from "../../contracts/openapi/url-template.ts";

const STATIC_RANK = 1e6;
const SPANNING_RANK = 0.5;
/** How many segments one parameter may span. The limit bounds the work that a long URL can cause. */
const MOST_SPANNED = 200;

interface Branch<T> {
  statics: Map<string, Branch<T>>;
  patterns: Map<string, { literals: string[]; isMultiSegment: boolean; branch: Branch<T> }>;
  ends: { names: string[]; item: T }[];
}

export interface PathMatch<T> {
  item: T;
  params: Record<string, string>;
  /**
   * How specifically the template matched each segment. Static text ranks highest. A parameter ranks higher the more
   * literal text surrounds it, so `{id}.json` beats `{id}`.
   */
  ranks: number[];
}

const newBranch = <T>(): Branch<T> => ({ statics: new Map(), patterns: new Map(), ends: [] });

/**
 * Sorts the best match first. The ranks are compared from the left, so static text beats a parameter at the first
 * segment that differs. If no segment differs, the longer match wins.
 */
export function byRank({ ranks: a }: { ranks: number[] }, { ranks: b }: { ranks: number[] }): number {
  const index = a.findIndex((rank, at) => rank !== b[at]);
  return index < 0 ? b.length - a.length : (b[index] ?? 0) - (a[index] ?? 0);
}

/** A tree of URL templates, keyed by segment. Matching a path visits only the templates that start like that path. */
export class PathTree<T> {
  readonly #root = newBranch<T>();

  add(template: string, item: T, multiSegment: string[] = []): void {
    let branch = this.#root;
    for (const segment of splitPath(template)) {
      const names = parameterNames(segment);
      if (names.length === 0) {
        const next = branch.statics.get(segment) ?? newBranch();
        branch.statics.set(segment, next);
        branch = next;
        continue;
      }
      const isMultiSegment = names.some((name) => multiSegment.includes(name));
      const shape = templateShape(segment);
      const key = `${isMultiSegment} ${shape}`;
      const pattern = branch.patterns.get(key) ?? { literals: shape.split("{}"), isMultiSegment, branch: newBranch() };
      branch.patterns.set(key, pattern);
      branch = pattern.branch;
    }
    branch.ends.push({ names: parameterNames(template), item });
  }

  /**
   * Finds every template that matches all of these decoded segments, or a prefix of them. Each template matches as many
   * segments as it can.
   */
  matchStart(segments: string[]): PathMatch<T>[] {
    const found: PathMatch<T>[] = [];
    const visited = new Map<Branch<T>, Set<number>>();
    const visit = (branch: Branch<T>, values: string[], ranks: number[]): void => {
      const at = ranks.length;
      const earlier = visited.get(branch);
      for (const { names, item } of earlier && Math.max(...earlier) > at ? [] : branch.ends)
        found.push({
          item,
          ranks,
          params: Object.fromEntries(names.map((name, index) => [name, values[index] ?? ""])),
        });
      visited.set(branch, (earlier ?? new Set()).add(at));
      if (at === segments.length) return;
      const next = branch.statics.get(segments[at] ?? "");
      if (next) visit(next, values, [...ranks, STATIC_RANK]);
      for (const { literals, isMultiSegment, branch: below } of branch.patterns.values()) {
        for (let span = isMultiSegment ? Math.min(segments.length - at, MOST_SPANNED) : 1; span > 0; span--) {
          if (visited.get(below)?.has(at + span)) continue;
          const taken = matchSegment(literals, segments.slice(at, at + span).join("/"));
          const rank = span > 1 ? SPANNING_RANK + literals.join("").length / STATIC_RANK : 1 + literals.join("").length;
          if (taken) visit(below, [...values, ...taken], [...ranks, ...Array(span).fill(rank)]);
        }
      }
    };
    visit(this.#root, [], []);
    return found;
  }
}
