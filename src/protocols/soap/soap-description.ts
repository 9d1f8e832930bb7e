import type { Call } from "../../calls/call.ts";
import { readSection } from "../../calls/envelope.ts";
import type { HttpReply } from "../../calls/reply.ts";
import { withReplyView } from "../../calls/view.ts";
import type { ServiceOperation } from "../../contracts/operation.ts";
import { renderDocument, singleDocumentName } from "../../contracts/wsdl/publish.ts";
import { NO_SCHEMA } from "../../contracts/xsd/to-data.ts";
import { toXml } from "../../contracts/xsd/to-xml.ts";
import { orElse } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { childElements } from "../../xml/tree.ts";
import { writeElement } from "../../xml/write.ts";
import type { ContractDocument, DataSchemas, Description, SampleRequest, Validation } from "../service.ts";
import { SOAP_PART } from "./compile-soap.ts";
import { callSchemaOf, dataSchemasOf, operationOutline } from "./data-schemas.ts";
import { readFault } from "./faults.ts";
import { faultAsDescribed } from "./payloads.ts";
import { SECURITY_HEADER, writeSecurityHeader } from "./security.ts";
import type { SoapContract } from "./soap-contract.ts";
import { CONTENT_TYPE, writeEnvelope } from "./write-envelope.ts";

export class SoapDescription implements Description {
  constructor(readonly contract: SoapContract) {}

  validateReply(operation: ServiceOperation, reply: HttpReply, call?: Call): Validation {
    return withReplyView(reply, (view) => {
      // The call says which of the operation's bindings applies.
      view.call.soap = call?.soap;
      const body = readSection(view, "Body");
      if (body && childElements(body, "Fault").length > 0)
        return { problems: [], unchecked: "Not validated: it is a Fault." };
      return this.contract.validate(operation, "output", view);
    });
  }

  validationWarnings(): string[] {
    const operations = this.contract.index.operations ?? [];
    if (operations.length === 0) return [];
    const encoded = operations.filter(({ input }) => input.encoded).length;
    const reasons = [
      encoded > 0 &&
        `${encoded} of ${operations.length} operations are not validated: XML Schema does not describe SOAP encoding.`,
      encoded < operations.length && this.contract.validator.refusal,
    ];
    return reasons.flatMap((reason) => reason || []);
  }

  sampleRequest(operation: ServiceOperation, data?: Json): SampleRequest {
    return this.#request(operation, data, data !== undefined);
  }

  filledRequest(operation: ServiceOperation, data: Json | undefined): SampleRequest {
    return this.#request(operation, data, false);
  }

  #request(operation: ServiceOperation, data: Json | undefined, isExact: boolean): SampleRequest {
    const bound = this.contract.bound.get(operation.id);
    const { version } = this.contract.context(undefined, operation);
    const namespace = this.contract.classic(operation)?.namespaces?.[0] ?? "";
    const { usernameToken } = this.contract.service.settings;
    const soapHeaders = (bound && !isExact ? bound.input.headers : [])
      .filter((part) => !usernameToken || part.element !== SECURITY_HEADER)
      .map((part) => this.contract.messages.writePart(part, undefined));
    if (usernameToken) soapHeaders.unshift(writeSecurityHeader(usernameToken));
    const content = bound
      ? {
          body: this.contract.messages.write(bound.input, data, version, isExact),
          isEncoded: bound.input.encoded,
        }
      : { body: [writeElement(toXml(NO_SCHEMA, { namespace, name: operation.id }, data ?? {}))] };
    const action = JSON.stringify(bound?.soapAction ?? "");
    const headers: Record<string, string> =
      version === "1.1"
        ? { "Content-Type": CONTENT_TYPE[version], SOAPAction: action }
        : { "Content-Type": `${CONTENT_TYPE[version]}; action=${action}` };
    return {
      method: "POST",
      resource: "",
      headers,
      body: writeEnvelope({ version }, { ...content, headers: soapHeaders }),
    };
  }

  callSchema({ id }: ServiceOperation) {
    return callSchemaOf(this.contract, id);
  }

  dataSchemas(): DataSchemas {
    return dataSchemasOf(this.contract);
  }

  outline({ id }: ServiceOperation) {
    return operationOutline(this.contract, id);
  }

  faultNames({ id }: ServiceOperation): string[] {
    return this.contract.bound.get(id)?.faults.map(({ name }) => name) ?? [];
  }

  faultIn({ id }: ServiceOperation, reply: HttpReply) {
    return withReplyView(reply, (view) => {
      const body = orElse(() => readSection(view, "Body"), undefined);
      const [fault] = body ? childElements(body, "Fault") : [];
      return fault && faultAsDescribed(this.contract.messages, this.contract.bound.get(id), readFault(fault));
    });
  }

  /**
   * `asked` is either a file's path, or a path below the endpoint with its leading slash. Either may have the suffix
   * that `singleDocumentName` adds.
   */
  document(asked = ""): ContractDocument | undefined {
    const { documents, root } = this.contract.index;
    const isSingle = asked.endsWith(singleDocumentName(""));
    const given = isSingle ? asked.slice(0, -singleDocumentName("").length) : asked;
    const path = given.startsWith("/") ? (this.contract.portAt(given)?.root ?? "") : given;
    const plain = path === root ? "" : path;
    const named = (wanted: string) => documents.find(([known]) => known === wanted);
    // A WSDL that imports nothing has no separate single-document form, so the WSDL itself is served.
    const [name, hash] = (isSingle && named(singleDocumentName(plain))) || named(plain) || [];
    if (name === undefined || hash === undefined) return undefined;
    return {
      hash,
      contentType: CONTENT_TYPE["1.1"],
      original: () => this.contract.service.parts.bytes(SOAP_PART.document(name)),
      render: renderDocument,
    };
  }
}
