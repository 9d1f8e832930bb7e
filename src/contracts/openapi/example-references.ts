import { orElse } from "../../core/errors.ts";
import { hasMembers, isObject, type Json, mapMembers } from "../../core/json.ts";
import { inMiB, LIMITS } from "../../core/limits.ts";
import { sizeOf } from "../../core/size.ts";
import type { Node } from "./references.ts";

/** The value that a reference stands for. A named example stands for its `value`, and a schema for its `example`. */
function exampleIn(target: Node): Node {
  const kind = target.path.at(-2);
  if (kind === "schemas" || kind === "definitions") return target.at("example");
  return kind === "examples" && target.at("value").value !== undefined ? target.at("value") : target;
}

/**
 * Reads an example, replacing each object that holds only a `$ref` by its target. OpenAPI does not define this, but
 * authors reuse examples in this way. A reference that leads to no example is kept, since it may be part of the data.
 */
export function exampleAt(example: Node): Json | undefined {
  let bytes = 0;
  const follow = (from: Node, value: Json, depth: number): Json => {
    if (!hasMembers(value)) return value;
    if (depth > LIMITS.nestingLevels) example.fail("The example is nested too deeply, or includes itself.");
    const reference = isObject(value) && Object.keys(value).length === 1 ? value.$ref : undefined;
    if (typeof reference !== "string") return mapMembers(value, (member) => follow(from, member, depth + 1));
    const target = orElse(() => exampleIn(from.target(reference)), undefined);
    if (target?.value === undefined) {
      if (/example/i.test(reference)) example.warn(`The reference "${reference}" in this example points to nothing.`);
      return value;
    }
    bytes += sizeOf(target.value);
    if (bytes > LIMITS.bodyBytes) example.fail(`The example's references add more than ${inMiB(LIMITS.bodyBytes)}.`);
    return follow(target, target.value, depth + 1);
  };
  const { value } = example;
  return value === undefined ? value : example.attempt(() => follow(example, value, 0), undefined);
}
