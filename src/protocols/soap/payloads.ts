// Builds the content of a reply's Body from a rule's `data` or `fault`.
import { versionOf } from "../../calls/envelope.ts";
import type { WsdlOperation } from "../../contracts/wsdl/compile-wsdl.ts";
import { NO_SCHEMA, toData } from "../../contracts/xsd/to-data.ts";
import { mergedXml, toXml } from "../../contracts/xsd/to-xml.ts";
import type { WriteOptions } from "../../contracts/xsd/writer.ts";
import { didYouMean, InputError, inField } from "../../core/errors.ts";
import { isObject, type Json } from "../../core/json.ts";
import { childElements, keyOf, nameOfKey, type XmlElement } from "../../xml/tree.ts";
import type { Fault } from "../draft.ts";
import { readCodes, type SoapFault } from "./faults.ts";
import type { Messages } from "./messages.ts";

const withoutSchema = (name: string, data: Json | undefined) => toXml(NO_SCHEMA, { namespace: "", name }, data ?? {});

/** The name of an operation's reply element, if neither a WSDL nor a reply file gives the name. */
export const usualReplyName = (operationId: string): string => `${operationId.replace(/Request$/, "")}Response`;

/**
 * Builds a payload without a WSDL. `data` is merged into the `written` payload, which is then the only source for the
 * reply's shape. Without `written`, the data alone fills an element with the usual name.
 */
export function payloadWithoutSchema(
  operationId: string,
  written: XmlElement | undefined,
  data: Json | undefined,
  referable: XmlElement[],
) {
  return written ? mergedXml(written, data, referable) : withoutSchema(usualReplyName(operationId), data);
}

type Declared = WsdlOperation["faults"][number];

function declaredFault(bound: WsdlOperation, name: string): Declared {
  const namesOf = (each: Declared) => [each.name, each.message, nameOfKey(each.part?.element ?? "").name];
  const declared = bound.faults.find((each) => namesOf(each).includes(name));
  if (declared) return declared;
  const hint =
    didYouMean(
      name,
      bound.faults.map((each) => each.name),
    ) || " The operation declares no faults at all.";
  throw new InputError(`"${bound.id}" declares no fault "${name}".${hint}`, { field: "name", value: name });
}

/** Finds the declared fault whose element is in this fault's detail. */
export function faultOfDetail(bound: WsdlOperation | undefined, { detail }: SoapFault): Declared | undefined {
  const keys = detail.flatMap((child) => (typeof child === "string" ? [] : keyOf(child)));
  return bound?.faults.find(({ part }) => keys.includes(part?.element ?? `{}${part?.name}`));
}

export function describedFault(
  messages: Messages,
  bound: WsdlOperation | undefined,
  { code = "Server", name, message = name ?? "Fault", actor, data }: Fault,
  options: WriteOptions,
): { fault: SoapFault; action?: string } {
  const declared = bound && name !== undefined ? declaredFault(bound, name) : undefined;
  const detail = inField("data", () => {
    if (declared)
      return declared.part ? [toXml(messages.schema, messages.partElement(declared.part), data, options)] : [];
    if (name !== undefined) return [withoutSchema(name, data)];
    if (isObject(data)) return childElements(withoutSchema("detail", data));
    return data === undefined ? [] : [withoutSchema("message", data)];
  });
  const codes = readCodes(code, messages.schema.model.prefixes);
  return { fault: { codes, message, actor, detail }, action: declared?.action };
}

/**
 * The reverse of `describedFault`: gives a Fault as a user would write it in a rule. A detail that the WSDL does not
 * declare is left out.
 */
export function faultAsDescribed(messages: Messages, bound: WsdlOperation | undefined, fault: SoapFault): Fault {
  const { codes, message, actor, detail } = fault;
  const declared = faultOfDetail(bound, fault);
  const element = detail.find(
    (child) => typeof child !== "string" && faultOfDetail(bound, { ...fault, detail: [child] }),
  );
  const data =
    declared?.part && typeof element === "object"
      ? toData(messages.schema, element, messages.partElement(declared.part), { resolvesNames: true })
      : undefined;
  const code = codes.map((each) => (!each.namespace || versionOf(each.namespace) ? each.name : keyOf(each))).join(".");
  return { name: declared?.name, code: code || undefined, message, actor, data };
}
