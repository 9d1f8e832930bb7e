import { nearestDefinitions } from "../../contracts/definitions.ts";
import { DataDescriber } from "../../contracts/xsd/json-schema.ts";
import type { OperationOutline } from "../../inputs/outline.ts";
import type { CallSchema, DataSchemas } from "../service.ts";
import type { SoapContract } from "./soap-contract.ts";

function messageSchemas(
  contract: SoapContract,
  describer: DataDescriber,
  id: string,
): DataSchemas["operations"][string] {
  const { input, output } = contract.bound.get(id) ?? {};
  const [request = {}, reply = {}] = [input, output].map(
    (message) => message && describer.describe(contract.messages.root(message)),
  );
  if (!output) return { request, reply };
  const headers = output.headers.map((part) => contract.messages.partElement(part));
  const properties = Object.fromEntries(headers.map((element) => [element.name, describer.describe(element)]));
  return { request, reply, replyHeaders: { type: "object", properties } };
}

export function dataSchemasOf(contract: SoapContract): DataSchemas {
  const describer = new DataDescriber(contract.messages.schema);
  const operations = contract.service.operations.map(({ id }) => [id, messageSchemas(contract, describer, id)]);
  return { operations: Object.fromEntries(operations), definitions: describer.definitions.all };
}

export function operationOutline(contract: SoapContract, id: string): OperationOutline {
  const describer = new DataDescriber(contract.messages.schema);
  const messages = messageSchemas(contract, describer, id);
  const faults = (contract.bound.get(id)?.faults ?? []).map(({ name, part }) => ({
    name,
    schema: part ? describer.describe(contract.messages.partElement(part)) : {},
  }));
  const definitions = nearestDefinitions([messages, faults], describer.definitions.all);
  return { ...messages, parameters: [], faults, callbacks: [], definitions };
}

export function callSchemaOf(contract: SoapContract, id: string): CallSchema | undefined {
  const input = contract.bound.get(id)?.input;
  if (!input) return undefined;
  const describer = new DataDescriber(contract.messages.schema);
  return { schema: describer.describe(contract.messages.root(input)), definitions: describer.definitions.all };
}
