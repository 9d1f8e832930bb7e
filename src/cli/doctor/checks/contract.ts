import * as z from "zod";
import { path } from "../../../client/http.ts";
import { toUtf8 } from "../../../core/bytes.ts";
import { orElse } from "../../../core/errors.ts";
import { type ServiceSummary, serviceSchema } from "../../../inputs/api.ts";
import { parseXmlFile } from "../../../xml/file.ts";
import { attribute, childElements, type XmlElement } from "../../../xml/tree.ts";
import { counted } from "../../output.ts";
import { type Deployment, resultOf } from "../deployment.ts";
import { unexpected } from "../diagnosis.ts";
import { CheckFailure, type CheckResult, passed, warned } from "../finding.ts";
import type { TrialRun } from "../trial-run.ts";

/** The URLs in a contract document: the `addresses` that clients call, and the `imports` of further documents. */
interface Links {
  addresses: string[];
  imports: string[];
}

const openApiSchema = z.union([
  z
    .object({ servers: z.array(z.object({ url: z.string() })) })
    .transform(({ servers }) => servers.map(({ url }) => url)),
  z
    .object({ schemes: z.array(z.string()), host: z.string(), basePath: z.string() })
    .transform(({ schemes, host, basePath }) => schemes.map((scheme) => `${scheme}://${host}${basePath}`)),
]);

function locations(node: XmlElement, names: string[]): string[] {
  if (["definitions", "types", "schema", "service", "port"].includes(node.name))
    return childElements(node).flatMap((child) => locations(child, names));
  const location = names.includes(node.name) && (attribute(node, "schemaLocation") ?? attribute(node, "location"));
  return location ? [location] : [];
}

/** Reads a document as a client would, with no token. */
async function readLinks(deployment: Deployment, type: ServiceSummary["type"], url: string): Promise<Links> {
  const received = await deployment.send("GET", url.slice(deployment.url.length), { token: null });
  if (type === "REST") return { addresses: resultOf(openApiSchema, received), imports: [] };
  const root = received.status === 200 && orElse(() => parseXmlFile(url, toUtf8(received.text)).root, undefined);
  if (!root || !["definitions", "schema"].includes(root.name)) throw unexpected(received);
  return { addresses: locations(root, ["address"]), imports: locations(root, ["import", "include", "redefine"]) };
}

export async function listServices({ deployment, id }: TrialRun): Promise<ServiceSummary[]> {
  return (await deployment.ask(z.object({ services: z.array(serviceSchema) }), "GET", `/api/services?run=${id}`))
    .services;
}

/**
 * Reads a service's contract with all its imports, and checks that its addresses lead to the mock. The addresses are
 * never called, since such a call could be forwarded to an upstream.
 */
export async function checkContract({ deployment, id }: TrialRun, name: string): Promise<CheckResult> {
  const { type, endpoint, contract, warnings } = await deployment.ask(
    serviceSchema,
    "GET",
    path`/api/services/${name}?run=${id}`,
  );
  const base = `${deployment.url}/runs/${id}/`;
  const inRun = (url: string) => {
    if (url.startsWith(base)) return url;
    throw new CheckFailure(
      `The service sends clients to ${url}, which is not under ${base}.`,
      "Addresses are made from the URL that reaches the Worker. " +
        "Have any proxy keep the scheme, Host and path, or use the Worker's own URL.",
    );
  };
  inRun(endpoint);

  const documents = new Set(contract ? [inRun(contract)] : []);
  const addresses: string[] = [];
  // The loop also visits the imports that it adds to the Set.
  for (const url of documents) {
    const links = await readLinks(deployment, type, url);
    addresses.push(...links.addresses.map(inRun));
    for (const imported of links.imports) documents.add(inRun(imported));
  }

  const message = !contract
    ? "It has no contract, and its endpoint is the mock's."
    : `Its contract is served (${counted(documents.size, "document")}), ` +
      `and ${addresses.length > 0 ? "its addresses lead to the mock" : "has no address"}.`;
  if (warnings.length === 0) return passed(message);
  return warned(
    `${message} ${warnings.join(" ")}`,
    "Fix the service's files, test them with edgemock check, then deploy or push again.",
  );
}
