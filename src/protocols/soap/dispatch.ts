import type { Envelope } from "../../calls/envelope.ts";
import { readSection } from "../../calls/envelope.ts";
import type { CallView } from "../../calls/view.ts";
import type { Operation } from "../../contracts/operation.ts";
import { payloadKey, type WsdlOperation } from "../../contracts/wsdl/compile-wsdl.ts";
import { didYouMean } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import { childElements, keyOf, nameOfKey } from "../../xml/tree.ts";

interface Candidate {
  operation: Operation;
  bound?: WsdlOperation;
  /** The local name of its payload; "" for an empty Body. */
  element: string;
}

function actionsOf(view: CallView, envelope: Envelope): string[] {
  const { parameters } = view.mediaType;
  const given = [
    view.call.headers.soapaction,
    parameters.action ?? view.content.mediaType.parameters.action,
    envelope.action,
  ];
  return given.flatMap((action) => action?.trim().replace(/^"|"$/g, "") || []);
}

/** Whether an rpc call has just the parts of this overload. */
function hasParts(view: CallView, bound: WsdlOperation | undefined): boolean {
  const body = readSection(view, "Body");
  const given = (body ? childElements(body).slice(0, 1) : []).flatMap((wrapper) => childElements(wrapper));
  return given.map(({ name }) => name).join() === bound?.input.parts.map(({ name }) => name).join();
}

/** Finds a call's operation: by its payload element, and where that does not decide, by its action. */
export class Dispatcher {
  readonly #candidates: Candidate[];
  readonly #byElement: Map<string, Candidate[]>;

  constructor(operations: Operation[], boundOf: (operation: Operation) => WsdlOperation | undefined) {
    this.#candidates = operations.map((operation) => {
      const bound = boundOf(operation);
      return { operation, bound, element: bound ? nameOfKey(payloadKey(bound.input) ?? "").name : operation.id };
    });
    this.#byElement = groupBy(this.#candidates, ({ element }) => element);
  }

  find(view: CallView, envelope: Envelope): Operation | undefined {
    const { payload } = envelope;
    let found = this.#byElement.get(payload?.name ?? "") ?? [];
    if (found.length === 1) return found[0]?.operation;
    const actions = actionsOf(view, envelope);
    const hasAction = ({ bound }: Candidate) => actions.some((action) => bound?.actions.includes(action));
    if (found.length === 0) {
      const byAction = this.#candidates.filter(hasAction);
      return byAction.length === 1 ? byAction[0]?.operation : undefined;
    }
    const inNamespace = ({ bound }: Candidate) => bound && payload && payloadKey(bound.input) === keyOf(payload);
    for (const fits of [inNamespace, hasAction, ({ bound }: Candidate) => hasParts(view, bound)]) {
      if (found.length > 1 && found.some(fits)) found = found.filter(fits);
    }
    return found[0]?.operation;
  }

  explain({ payload }: Envelope): string {
    const names = this.#candidates.map(({ element, operation }) => element || operation.id);
    return payload
      ? `No operation takes <${payload.name}>.${didYouMean(payload.name, names)}`
      : `The Body is empty, and no SOAPAction names an operation such as "${names[0]}".`;
  }
}
