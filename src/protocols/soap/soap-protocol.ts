import { type Envelope, readEnvelope, VersionMismatch } from "../../calls/envelope.ts";
import type { CallView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { InputError, LimitError, orElse } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { keyOf } from "../../xml/tree.ts";
import type { Protocol, Routing, Validation } from "../service.ts";
import { Dispatcher, operationOfElement } from "./dispatch.ts";
import { soapFault } from "./refusal.ts";
import { understoodHeaders } from "./security.ts";
import type { SoapContract } from "./soap-contract.ts";

export class SoapProtocol implements Protocol {
  readonly #dispatcher: Dispatcher;

  constructor(readonly contract: SoapContract) {
    this.#dispatcher = new Dispatcher(contract.service.operations, ({ id }) => contract.bound.get(id));
  }

  route(view: CallView): Routing {
    const { call } = view;
    const refuse = (code: string, message: string) => ({
      hint: message,
      refusal: soapFault(this.contract.context(call), { code, message }, call),
    });
    if (call.method !== "POST") {
      const { hint, refusal } = refuse(
        "Client",
        `A SOAP endpoint takes POST, not ${call.method}. Add ?wsdl for its WSDL.`,
      );
      return { hint, refusal: { ...refusal, status: 405, headers: [...refusal.headers, ["Allow", "POST"]] } };
    }
    let envelope: Envelope;
    try {
      envelope = readEnvelope(view);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const { hint, refusal } = refuse(error instanceof VersionMismatch ? "VersionMismatch" : "Client", error.message);
      const isPastLimit = error instanceof LimitError || error.status !== 400;
      return { hint, refusal: isPastLimit ? { ...refusal, status: error.status } : refusal };
    }
    call.soap = envelope.addressing
      ? { version: envelope.version, addressing: envelope.addressing }
      : { version: envelope.version };
    if (this.contract.service.settings.echoHeaders) call.soap.echoesHeaders = true;
    const port = this.contract.portAt(call.resource, call.url);
    // The path of a port's address is part of the endpoint, so rules and upstreams must not see it as a resource.
    if (port) call.resource = "";
    const unlisted = this.contract.service.takesAnyOperation
      ? operationOfElement(envelope.payload?.name ?? "")
      : undefined;
    const { operation = unlisted, variant = 0 } = this.#dispatcher.find(view, envelope, port?.binding) ?? {};
    if (!operation) return refuse("Client", this.#dispatcher.explain(envelope));
    if (variant > 0) call.soap.variant = variant;

    const understands = understoodHeaders(this.contract.service.settings);
    const unknown =
      understands &&
      envelope.mandatoryHeaders.find(
        (header) =>
          !understands.some((name) => name === keyOf(header) || name.replace(/^[\w.-]+:/, "") === header.name),
      );
    if (unknown)
      return {
        operation,
        ...refuse(
          "MustUnderstand",
          `The header ${keyOf(unknown)} is marked mustUnderstand, and the service does not understand it.`,
        ),
      };

    const namespaces = this.contract.classic(operation)?.namespaces;
    const namespace = envelope.payload?.namespace;
    if (!namespaces || (namespace && namespaces.includes(namespace))) return { operation };
    // Test suites written for the classic mock assert on these exact words.
    const cause = namespace
      ? `The namespace of message doesn't match: it is ${namespace}`
      : "Message doesn't contain namespace";
    const { hint, refusal } = refuse("Client", `${cause}. Expected ${namespaces.join(" or ")}.`);
    return { operation, hint, refusal: { ...refusal, status: 500 } };
  }

  data(operation: ServiceOperation | undefined, view: CallView, recover = orElse): Json {
    return recover(() => this.contract.messages.read(this.contract.bindingOf(operation, view.call)?.input, view), null);
  }

  validate(operation: ServiceOperation, view: CallView): Validation {
    return this.contract.validate(operation, "input", view);
  }

  release(): void {
    this.contract.validator.schema.release();
  }
}
