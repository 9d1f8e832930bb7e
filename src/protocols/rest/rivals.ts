import type { CallView } from "../../calls/view.ts";
import type { JsonSchema } from "../../contracts/openapi/json-schema.ts";
import type { Mark, RouteDetails } from "../../contracts/openapi/read-route.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { orElse } from "../../core/errors.ts";
import { isObject, own } from "../../core/json.ts";
import type { DescribedOperation } from "./described-operation.ts";
import { readPayload } from "./payload.ts";
import type { Contract } from "./rest-contract.ts";

// Chooses between operations that all match a call's method and path. A series of tests narrows the candidates, the
// cheap tests first, until one operation is left. In a tie, the operation that comes first in the contract wins.

export interface Candidate {
  operation: ServiceOperation;
  route: RouteDetails;
  params: Record<string, string>;
  /** Whether one of this operation's `servers` has the base path that the call used. */
  isAtOwnServer: boolean;
}

function isMet({ name, value, isHint }: Mark, view: CallView): boolean {
  const given = view.query.getAll(name);
  if (isHint) given.push(...[own(view.call.headers, name.toLowerCase()) ?? []].flat());
  if (isHint && value !== undefined) given.push(...orElse(() => view.form.getAll(name), []));
  return value === undefined ? given.length > 0 : given.includes(value);
}

/** How tightly a schema constrains its value: 2 for `enum` or `const`, 1 for any other constraint, 0 for free text. */
function narrowness(schema: JsonSchema): number {
  if (schema.enum || schema.const !== undefined) return 2;
  const isText = [schema.type ?? "string"].flat().includes("string");
  return Number(!isText || Boolean(schema.pattern ?? schema.format ?? schema.minLength ?? schema.maxLength));
}

/**
 * Scores an operation by how many of the call's parameters and body fields it declares, and by how tightly it
 * constrains them.
 */
function coverage({ schemas, operation }: DescribedOperation, view: CallView): number {
  const { headers, body } = view.call;
  const parameters = operation.parameters.filter(
    ({ name, in: location, required }) =>
      required ||
      (location === "query" ? view.query.has(name) : location === "header" && name.toLowerCase() in headers),
  );
  const data = body.length > 0 ? orElse(() => readPayload(view), null) : null;
  const shapes = (operation.body?.content ?? []).map(({ schema = {} }) => schemas.widest(schema).properties ?? {});
  const fields = Object.keys(isObject(data) ? data : {}).flatMap(
    (name) => shapes.flatMap((properties) => own(properties, name) ?? [])[0] ?? [],
  );
  const declared = [...parameters.map(({ schema }) => schema), ...fields];
  const agreesOnBody = Boolean(operation.body) === body.length > 0;
  return declared.reduce((sum, schema) => sum + 3 + narrowness(schemas.widest(schema)), Number(agreesOnBody));
}

export function chooseAmong(candidates: Candidate[], view: CallView, contract: () => Contract | undefined) {
  const { call } = view;
  const byContract = (score: (described: DescribedOperation) => number) => (candidate: Candidate) => {
    const described = contract()?.operation(candidate.operation.id);
    call.params = candidate.params;
    return described ? score(described) : 0;
  };
  const scores: ((candidate: Candidate) => number)[] = [
    ({ route: { marks = [] } }) => -marks.filter((mark) => !mark.isHint && !isMet(mark, view)).length,
    ({ isAtOwnServer }) => Number(isAtOwnServer),
    ({ operation: { path = "" } }) => Number(path.endsWith("/") === call.resource.endsWith("/")),
    ({ route: { marks = [] } }) => marks.filter((mark) => isMet(mark, view)).length,
    byContract((described) => -orElse(() => described.validate(view).problems.length, 0)),
    byContract((described) => coverage(described, view)),
    ({ route }) => -(route.multiSegment?.length ?? 0),
  ];
  let left = candidates;
  for (const score of scores) {
    if (left.length < 2) break;
    const given = left.map(score);
    const best = Math.max(...given);
    left = left.filter((_candidate, index) => given[index] === best);
  }
  return left[0];
}
