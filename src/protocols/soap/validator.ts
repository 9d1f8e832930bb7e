import { sectionOf } from "../../calls/envelope.ts";
import type { CallView } from "../../calls/view.ts";
import type { Problem } from "../../contracts/problem.ts";
import type { BoundMessage } from "../../contracts/wsdl/bindings.ts";
import { payloadKey } from "../../contracts/wsdl/operations.ts";
import { isOneElement, MESSAGES_NAMESPACE } from "../../contracts/wsdl/rpc-schemas.ts";
import { CompiledSchema } from "../../contracts/xsd/libxml2-schema.ts";
import { InputError } from "../../core/errors.ts";
import { SLICE_LENGTH } from "../../core/slices.ts";
import { childElements, keyOf, type XmlElement } from "../../xml/tree.ts";
import { elementPieces, writeElement } from "../../xml/write.ts";
import type { Parts, Validation } from "../service.ts";
import { SOAP_PART } from "./compile-soap.ts";
import { inlineAttachments } from "./messages.ts";

/**
 * Rewrites the steps of libxml2's path to a node with local names. For an element in a default namespace, libxml2 gives
 * only a position, such as `*[2]`.
 */
function pathBelow(parent: XmlElement | undefined, [step, ...rest]: string[]): string {
  if (step === undefined) return "";
  const [, name = "", position = "1"] = /^(?:[^:]*:)?([^[]*)(?:\[(\d+)\])?$/.exec(step) ?? [];
  const node = parent && childElements(parent, name === "*" ? undefined : name)[Number(position) - 1];
  if (!parent || !node) return `/${step}`;
  const sameNamed = childElements(parent, node.name);
  return `/${node.name}${sameNamed.length > 1 ? `[${sameNamed.indexOf(node) + 1}]` : ""}${pathBelow(node, rest)}`;
}

/** For a small message, this is faster than `elementPieces`. */
const inOnePiece = (node: XmlElement) => [writeElement(node).xml];

/** Validates messages with libxml2, which compiles the service's schemas on first use. */
export class SoapValidator {
  readonly schema: CompiledSchema;

  constructor(parts: Parts, fileNames: string[]) {
    this.schema = new CompiledSchema(() => ({
      xsd: parts.bytes(SOAP_PART.validation("root.xsd")),
      files: new Map(fileNames.map((name) => [name, parts.bytes(SOAP_PART.validation(name))])),
    }));
  }

  get refusal(): string | undefined {
    const { refusal } = this.schema;
    return refusal && `The service is not validated, as libxml2 refuses its schema: ${refusal}`;
  }

  /** `declaredAs` is the element that `rpcWrapperSchemas` declared for the message. */
  validate(view: CallView, message: BoundMessage, declaredAs: string): Validation {
    if (message.encoded)
      return { problems: [], unchecked: "Not validated: XML Schema does not describe SOAP encoding." };
    if (this.refusal) return { problems: [], unchecked: this.refusal };
    try {
      if (view.parts.length > 0)
        return this.#check(inlineAttachments(view.tree, view), message, declaredAs, elementPieces);
      return this.#check(
        view.tree,
        message,
        declaredAs,
        view.call.body.length > SLICE_LENGTH ? elementPieces : inOnePiece,
      );
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return error.status === 413
        ? { problems: [], unchecked: `Not validated. ${error.message}`, isTooLarge: true }
        : { problems: [{ message: error.message }] };
    }
  }

  #check(
    envelope: XmlElement,
    message: BoundMessage,
    declaredAs: string,
    write: (node: XmlElement) => Iterable<string>,
  ): Validation {
    const body = sectionOf(envelope, "Body");
    if (!body) return { problems: [{ message: "The message is no SOAP Envelope with a Body." }] };
    const [payload, surplus] = childElements(body);
    const expected = payloadKey(message);
    if (expected !== (payload && keyOf(payload))) {
      return {
        problems: [
          {
            message: `The Body holds ${payload ? keyOf(payload) : "nothing"}, where the contract has ${expected ?? "nothing"}.`,
          },
        ],
      };
    }

    const check = (node: XmlElement, shownName = node.name) =>
      this.schema
        .problems(() => write(node))
        .map(({ message, location }) => ({
          message: node.name === shownName ? message : message.replace(keyOf(node), shownName),
          location: location && `/${shownName}${pathBelow(node, location.split("/").slice(2))}`,
        }));
    const header = sectionOf(envelope, "Header");
    const declaredHeaders = (header ? childElements(header) : []).filter((block) =>
      message.headers.some(({ element }) => element === keyOf(block)),
    );
    const withoutSoapAttributes = (block: XmlElement) => ({
      ...block,
      attributes: block.attributes.filter(({ namespace }) => namespace !== envelope.namespace),
    });
    const problems: Problem[] = declaredHeaders.map(withoutSoapAttributes).flatMap((block) => check(block));
    if (payload && surplus && (message.wrapper || isOneElement(message)))
      problems.push({ message: `The Body has an extra element, ${keyOf(surplus)}.` });
    if (payload && isOneElement(message)) return { problems: [...problems, ...check(payload)] };

    const { name, children, scope } = message.wrapper && payload ? payload : body;
    const prefix = "edgemock";
    const renamed = {
      prefix,
      name: declaredAs,
      namespace: MESSAGES_NAMESPACE,
      attributes: [],
      children,
      scope: Object.assign(Object.create(scope), { [prefix]: MESSAGES_NAMESPACE }),
    };
    return { problems: [...problems, ...check(renamed, name)] };
  }
}
