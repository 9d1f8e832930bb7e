import { groupBy } from "../../core/group-by.ts";
import { attribute, childElements, nameOfKey, type XmlElement } from "../../xml/tree.ts";
import type { SoapBinding } from "./bindings.ts";
import { behaviour, payloadKey } from "./operations.ts";

export interface Port {
  /** The `<port>` element. It is absent if edgemock added the port because the WSDL has none. */
  node?: XmlElement;
  name: string;
  binding: SoapBinding;
  /**
   * A unique path segment that follows the endpoint. It is set only if the port needs an address of its own, because
   * its binding replies differently from an earlier binding.
   */
  segment?: string;
}

/** The bindings that reply to some request element differently from the first binding that accepts that element. */
function answeringDifferently(bindings: SoapBinding[]): Set<SoapBinding> {
  const firstAnswers = new Map<string | undefined, Set<string>>();
  const different = new Set<SoapBinding>();
  for (const binding of bindings) {
    for (const [payload, operations] of groupBy(binding.operations, ({ input }) => payloadKey(input))) {
      const answers = operations.map(behaviour);
      const first = firstAnswers.get(payload) ?? new Set(answers);
      firstAnswers.set(payload, first);
      if (answers.some((answer) => !first.has(answer))) different.add(binding);
    }
  }
  return different;
}

/** The SOAP ports of each root WSDL, given its bindings. */
export function listPorts(roots: SoapBinding[][]): Port[][] {
  const ports = roots.map((bindings): Port[] => {
    const declared = bindings.flatMap((binding) =>
      binding.ports.map((node) => ({ node, name: attribute(node, "name") ?? "", binding })),
    );
    if (declared.length > 0) return declared;
    return bindings.map((binding) => ({ name: `${nameOfKey(binding.key).name}Port`, binding }));
  });
  const different = answeringDifferently(roots.flat());
  const taken = new Set(ports.flat().flatMap(({ name, binding }) => (different.has(binding) ? [] : name)));
  for (const port of ports.flat().filter(({ binding }) => different.has(binding))) {
    port.segment = port.name || "port";
    for (let number = 2; taken.has(port.segment); number++) port.segment = `${port.name}.${number}`;
    taken.add(port.segment);
  }
  return ports;
}

/**
 * The path of a port's address in the original WSDL. A regular expression extracts it, because the host may be a
 * placeholder that no URL parser accepts.
 */
export const writtenPaths = ({ node }: Port): string[] =>
  (node ? childElements(node, "address") : []).flatMap(
    (address) => /^(?:[^/]*\/\/)?[^/?#]*(\/[^?#]*)/.exec(`${attribute(address, "location")?.trim()}/`)?.[1] ?? [],
  );
