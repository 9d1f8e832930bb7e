import { DataDescriber } from "../../contracts/xsd/json-schema.ts";
import type { CallSchema, DataSchemas } from "../service.ts";
import type { SoapContract } from "./soap-contract.ts";

export function dataSchemasOf(contract: SoapContract): DataSchemas {
  const describer = new DataDescriber(contract.messages.schema);
  const operations = contract.service.operations.map(({ id }) => {
    const { input, output } = contract.bound.get(id) ?? {};
    const [request = {}, reply = {}] = [input, output].map(
      (message) => message && describer.describe(contract.messages.root(message)),
    );
    if (!output) return [id, { request, reply }];
    const headers = output.headers.map((part) => contract.messages.partElement(part));
    const properties = Object.fromEntries(headers.map((element) => [element.name, describer.describe(element)]));
    return [id, { request, reply, replyHeaders: { type: "object", properties } }];
  });
  return { operations: Object.fromEntries(operations), definitions: describer.definitions.all };
}

export function callSchemaOf(contract: SoapContract, id: string): CallSchema | undefined {
  const input = contract.bound.get(id)?.input;
  if (!input) return undefined;
  const describer = new DataDescriber(contract.messages.schema);
  return { schema: describer.describe(contract.messages.root(input)), definitions: describer.definitions.all };
}
