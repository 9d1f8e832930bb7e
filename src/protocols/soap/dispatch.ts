import type { Envelope } from "../../calls/envelope.ts";
import { readSection } from "../../calls/envelope.ts";
import { parseMediaType } from "../../calls/media-type.ts";
import type { CallView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { payloadKey, payloadName, variantsOf, type WsdlOperation } from "../../contracts/wsdl/operations.ts";
import { didYouMean } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import { childElements, keyOf } from "../../xml/tree.ts";

interface Candidate {
  operation: ServiceOperation;
  bound?: WsdlOperation;
  /** The position of `bound` among the operation's variants. */
  variant: number;
  /** The local name of its payload; "" for an empty Body. */
  element: string;
}

/** The operation that a payload element stands for, in a service that accepts any operation. */
export const operationOfElement = (name: string): ServiceOperation | undefined =>
  /^[\p{L}_][\p{L}\p{M}\d._-]{0,199}$/u.test(name) ? { id: name } : undefined;

function actionsOf(view: CallView, envelope: Envelope): string[] {
  // With MTOM, the SOAP 1.2 media type and its `action` are nested in a parameter of the Content-Type, either of the
  // whole message or of its root part.
  const types = [view.mediaType, view.content.mediaType].flatMap((type) => [
    type,
    ...["start-info", "type"].map((name) => parseMediaType(type.parameters[name])),
  ]);
  const given = [view.call.headers.soapaction, ...types.map(({ parameters }) => parameters.action), envelope.action];
  return given.flatMap((action) => action?.trim().replace(/^"|"$/g, "") || []);
}

/** Whether an rpc call has exactly the parts of this overload of its operation. */
function hasParts(view: CallView, bound: WsdlOperation | undefined): boolean {
  const body = readSection(view, "Body");
  const given = (body ? childElements(body).slice(0, 1) : []).flatMap((wrapper) => childElements(wrapper));
  return given.map(({ name }) => name).join() === bound?.input.parts.map(({ name }) => name).join();
}

/**
 * Finds a call's operation, and the variant of that operation. The payload element usually decides. If it does not, the
 * port, the action, the rpc parts and the SOAP version narrow the choice, in that order.
 */
export class Dispatcher {
  readonly #candidates: Candidate[];
  readonly #byElement: Map<string, Candidate[]>;

  constructor(operations: ServiceOperation[], boundOf: (operation: ServiceOperation) => WsdlOperation | undefined) {
    this.#candidates = operations.flatMap((operation): Candidate[] => {
      const first = boundOf(operation);
      if (!first) return [{ operation, variant: 0, element: operation.id }];
      return variantsOf(first).map((bound, variant) => ({ operation, bound, variant, element: payloadName(bound) }));
    });
    this.#byElement = groupBy(this.#candidates, ({ element }) => element);
  }

  /** `binding` is the binding of the port whose address was called. */
  find(view: CallView, envelope: Envelope, binding?: number): Pick<Candidate, "operation" | "variant"> | undefined {
    const { payload, version } = envelope;
    let found = this.#byElement.get(payload?.name ?? "") ?? [];
    if (found.length === 1) return found[0];
    const actions = actionsOf(view, envelope);
    const hasAction = ({ bound }: Candidate) => actions.some((action) => bound?.actions.includes(action));
    const isOfPort = ({ bound }: Candidate) => binding !== undefined && bound?.bindings.includes(binding);
    if (found.length === 0) {
      found = this.#candidates.filter(hasAction);
      if (found.some(isOfPort)) found = found.filter(isOfPort);
      if (found.some(({ operation }) => operation !== found[0]?.operation)) return undefined;
    }
    const tests: ((candidate: Candidate) => unknown)[] = [
      ({ bound }) => bound && payload && payloadKey(bound.input) === keyOf(payload),
      isOfPort,
      hasAction,
      ({ bound }) => hasParts(view, bound),
      ({ bound }) => bound?.versions.includes(version),
    ];
    for (const fits of tests) if (found.length > 1 && found.some(fits)) found = found.filter(fits);
    return found[0];
  }

  explain({ payload }: Envelope): string {
    const names = [...new Set(this.#candidates.map(({ element, operation }) => element || operation.id))];
    if (names.length === 0) return "The Body must hold an element, whose name is the operation's.";
    return payload
      ? `No operation takes <${payload.name}>.${didYouMean(payload.name, names)}`
      : `The Body is empty, and no SOAPAction names an operation such as "${names[0]}".`;
  }
}
