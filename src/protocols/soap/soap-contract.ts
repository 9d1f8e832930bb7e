import type { Call, SoapContext } from "../../calls/call.ts";
import type { CallView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import type { PortAddress, WsdlOperation } from "../../contracts/wsdl/compile-wsdl.ts";
import { messageElementName } from "../../contracts/wsdl/rpc-schemas.ts";
import type { SchemaModel } from "../../contracts/xsd/model.ts";
import { Schema } from "../../contracts/xsd/schema.ts";
import { NO_SCHEMA } from "../../contracts/xsd/to-data.ts";
import { decodeSegment } from "../../core/text.ts";
import type { ServiceDefinition } from "../service.ts";
import { NO_CONTRACT, type Validation } from "../service.ts";
import { SOAP_PART, type SoapIndex } from "./compile-soap.ts";
import { Messages } from "./messages.ts";
import { SoapValidator } from "./validator.ts";

/** What a SOAP service's WSDL, files and properties say of its operations. Its schemas are read on first use. */
export class SoapContract {
  readonly index: SoapIndex;
  readonly bound: Map<string, WsdlOperation>;
  readonly validator: SoapValidator;
  #loadedMessages?: Messages;

  constructor(readonly service: ServiceDefinition) {
    this.index = service.parts.json<SoapIndex>(SOAP_PART.index);
    this.bound = new Map(this.index.operations?.map((bound) => [bound.id, bound]));
    this.validator = new SoapValidator(service.parts, this.index.validationFiles);
  }

  get messages(): Messages {
    const { parts } = this.service;
    this.#loadedMessages ??= new Messages(
      parts.has(SOAP_PART.model) ? new Schema(parts.json<SchemaModel>(SOAP_PART.model)) : NO_SCHEMA,
    );
    return this.#loadedMessages;
  }

  /** What the WSDL says about an operation, in the binding that the call used. Without a call, in the first binding. */
  bindingOf(operation: ServiceOperation | undefined, call?: Call): WsdlOperation | undefined {
    const first = this.bound.get(operation?.id ?? "");
    if (!first || !call?.soap) return first;
    const { variant = 0, version } = call.soap;
    const bound = first.others?.[variant - 1] ?? first;
    return bound.version !== version && bound.versions.includes(version) ? { ...bound, version } : bound;
  }

  /** Finds the port whose own address was called. `resource` is the path below the endpoint. */
  portAt(resource: string, url = ""): PortAddress | undefined {
    const { ports } = this.index;
    if (ports.length === 0) return undefined;
    const given = decodeSegment(resource.replace(/^\/|\/$/g, ""));
    if (given) return ports.find(({ segment }) => segment === given);
    const path = url.split("?")[0]?.replace(/\/$/, "");
    return ports.find(({ paths }) => paths.some((own) => path?.endsWith(own)));
  }

  validate(operation: ServiceOperation, direction: "input" | "output", view: CallView): Validation {
    const first = this.bound.get(operation.id);
    const message = this.bindingOf(operation, view.call)?.[direction];
    if (!first || !message) return NO_CONTRACT;
    return this.validator.validate(
      view,
      message,
      messageElementName(this.index.operations?.indexOf(first) ?? 0, direction),
    );
  }

  classic({ id, aliases }: ServiceOperation) {
    return this.service.classic?.operations.find((listed) => listed.id === id || aliases?.includes(listed.id));
  }

  /** The SOAP context for a reply. It has the caller's SOAP version, or the binding's version if there is no call. */
  context(call: Call | undefined, operation?: ServiceOperation): SoapContext {
    if (!call) return { version: this.bound.get(operation?.id ?? "")?.version ?? "1.1" };
    return call.soap ?? { version: /application\/soap\+xml/i.test(call.headers["content-type"] ?? "") ? "1.2" : "1.1" };
  }
}
