import { groupBy } from "../../core/group-by.ts";
import type { SoapVersion } from "../../xml/namespaces.ts";
import { nameOfKey } from "../../xml/tree.ts";
import type { BoundMessage, BoundOperation, SoapBinding } from "./bindings.ts";

// Bindings that give an operation the same name and payloads share one operation, and so one id. If the bindings differ
// in anything else that shows in a reply (headers, actions, attachments, MTOM, faults), the operation has one variant
// for each behaviour.

export interface WsdlOperation extends BoundOperation {
  id: string;
  /** Every SOAPAction and `wsa:Action` that this variant's bindings give the operation. */
  actions: string[];
  versions: SoapVersion[];
  /** The indexes of this variant's bindings among all the service's bindings. */
  bindings: number[];
  /** The operation's other variants. Only the first variant has this field. */
  others?: WsdlOperation[];
}

export const variantsOf = (operation: WsdlOperation): WsdlOperation[] => [operation, ...(operation.others ?? [])];

/** The key of the element that a message puts first in the Body. */
export function payloadKey({ wrapper, parts: [first] }: BoundMessage): string | undefined {
  return wrapper ?? (first && (first.element ?? `{}${first.name}`));
}

export const payloadName = ({ input }: BoundOperation): string => nameOfKey(payloadKey(input) ?? "").name;

const signature = ({ name, input, output }: BoundOperation) =>
  JSON.stringify([name, input.wrapper, input.parts, input.encoded, output?.parts]);

/** A key that is equal for two bindings of an operation if they reply in the same way. */
export const behaviour = ({ name, input, output, faults }: BoundOperation): string =>
  JSON.stringify([name, { ...input, action: undefined }, output, faults]);

type Use = { bound: BoundOperation; binding: number; root: number };

function merge(uses: Use[]): WsdlOperation {
  const [first, ...others] = [...groupBy(uses, ({ bound }) => behaviour(bound)).values()].map((alike) => ({
    ...(alike[0] as Use).bound,
    id: "",
    actions: [...new Set(alike.flatMap(({ bound }) => [bound.soapAction, bound.input.action]))].filter(Boolean),
    versions: [...new Set(alike.map(({ bound }) => bound.version))],
    bindings: alike.map(({ binding }) => binding),
  }));
  return { ...(first as WsdlOperation), others: others.length > 0 ? others : undefined };
}

/**
 * Merges each root WSDL's bindings into operations, and gives each operation an id. The id is the name of the request's
 * element if that is unique, and otherwise the operation's name. A later root never changes the ids of an earlier root.
 */
export function identify(roots: SoapBinding[][]): WsdlOperation[][] {
  const uses = roots
    .flatMap((bindings, root) => bindings.map(({ operations }) => ({ operations, root })))
    .flatMap(({ operations, root }, binding) => operations.map((bound) => ({ bound, binding, root })));
  const byRoot = groupBy([...groupBy(uses, ({ bound }) => signature(bound)).values()], ([first]) => first?.root);
  const taken = new Set<string>();
  return roots.map((_bindings, root) => {
    const operations = (byRoot.get(root) ?? []).map(merge);
    const byElement = groupBy(operations, payloadName);
    for (const operation of operations) {
      const element = payloadName(operation);
      const wanted = element && byElement.get(element)?.length === 1 ? element : operation.name;
      let id = wanted;
      for (let number = 2; taken.has(id); number++) id = `${wanted}.${number}`;
      taken.add(id);
      for (const variant of variantsOf(operation)) variant.id = id;
    }
    for (const { name } of operations) taken.add(name);
    return operations;
  });
}
