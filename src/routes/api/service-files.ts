// The routes with which the dashboard uploads and downloads a service's files.
import * as z from "zod";
import { zipService } from "../../compiler/pack.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import { detectContracts, isSoapUiProject, kindOf } from "../../files/kinds.ts";
import { baseName, extensionOf, type Files, findFile } from "../../files/paths.ts";
import { isDocumentation, isResourceFile, isSettingsFile, overlaid } from "../../files/roles.ts";
import { type SavedServices, savedServicesSchema } from "../../inputs/api.ts";
import { LEFT_OUT_HEADER } from "../../inputs/service-zip.ts";
import type { Service } from "../../protocols/service.ts";
import { convertProject } from "../../soapui/convert.ts";
import { linkedPaths, readProject } from "../../soapui/project.ts";
import { currentCatalog } from "../../state/catalog/catalog-copy.ts";
import type { Exchange } from "../exchange.ts";
import { apiRoute } from "./route.ts";
import { filesOf, saveService } from "./save-service.ts";
import { describeService, serviceOf } from "./services.ts";
import { readUpload, UPLOAD_TYPES } from "./upload.ts";

/**
 * Adds uploaded files to a service's files. A contract that is uploaded alone replaces the service's contract, even if
 * the two files have different names.
 */
function withUploaded(files: Files, uploaded: Files, old: Service | undefined): Files {
  const [[path, bytes] = ["", new Uint8Array()]] = uploaded;
  const isContract = uploaded.size === 1 && !isResourceFile(path) && /wsdl|openapi/.test(kindOf(bytes) ?? "");
  if (!old?.hasContract || !isContract) return overlaid(files, uploaded);
  const named = old.settings.contract && findFile(files, old.settings.contract);
  const contract = named || (detectContracts(files).roots[0] ?? path);
  // A .json file cannot hold YAML.
  const renamed = extensionOf(path) === "json" ? contract : contract.replace(/\.json$/i, ".yaml");
  return new Map([...files].filter(([each]) => each !== contract)).set(renamed, bytes);
}

async function importProject(exchange: Exchange, path: string, files: Files): Promise<SavedServices> {
  const linked = (link: string) =>
    linkedPaths(link).flatMap((each) => {
      const found = findFile(files, each) ?? [...files.keys()].find((file) => baseName(file) === each);
      return found ? { path: found, bytes: files.get(found) as Uint8Array, isInside: true } : [];
    });
  const project = readProject("The file", files.get(path) as Uint8Array, linked);
  const { entries } = await currentCatalog(exchange.env);
  const converted = convertProject(
    project,
    entries.flatMap(({ paths }) => paths),
  );
  const refusal = (name: string) =>
    new InputError(`The service "${name}" exists. Delete it, or rename the mock service in SoapUI.`, { status: 409 });
  const clash = converted.find(({ name }) => entries.some((entry) => entry.name.toLowerCase() === name.toLowerCase()));
  if (clash) throw refusal(clash.name);
  const services: SavedServices["services"] = [];
  for (const { name, files: own, omissions } of converted) {
    const create = (_files: Files, old?: Service) => {
      if (old) throw refusal(name);
      return own;
    };
    const service = own.size > 0 ? await saveService(exchange.env, name, create) : undefined;
    services.push({ name, omissions, service: service && (await describeService(exchange, service)) });
  }
  return { services };
}

export const serviceFileRoutes = [
  apiRoute({
    operationId: "saveServiceFiles",
    method: "post",
    path: "/api/services",
    summary: "Save files as a new service, add them to an existing service, or import a SoapUI project",
    query: z.object({
      name: z.string().describe("The service's name. Services from a SoapUI project keep their own names."),
    }),
    uploads: UPLOAD_TYPES,
    result: savedServicesSchema,
    async handle({ exchange, query }): Promise<SavedServices> {
      const name = query.name.normalize("NFC");
      const { files, warnings } = await readUpload(exchange, name);
      const [project] = [...files].find(([path, bytes]) => !isDocumentation(path) && isSoapUiProject(bytes)) ?? [];
      if (project && ![...files.keys()].some(isSettingsFile)) return importProject(exchange, project, files);
      const service = await saveService(exchange.env, name, (own, old) => withUploaded(own, files, old), warnings);
      return { services: [{ name, omissions: [], service: await describeService(exchange, service) }] };
    },
  }),
  apiRoute({
    operationId: "downloadService",
    method: "get",
    path: "/api/services/{name}/files.zip",
    summary: `Download a service's folder as a zip. A signing key is left out and named in ${LEFT_OUT_HEADER}`,
    async handle({ exchange }) {
      const service = await serviceOf(exchange);
      const { name, keyFile, settingsFile, hasContract, type } = service;
      const files = filesOf(service);
      if (keyFile) files.delete(keyFile);
      // A settings file marks the top of the service. Without one, a zip that is uploaded under another name would have
      // its folder's name read as the first segment of each path.
      if (!settingsFile && !hasContract) files.set("service.yaml", toUtf8(`type: ${type}\n`));
      const leftOut = keyFile && { [LEFT_OUT_HEADER]: encodeURIComponent(keyFile) };
      return new Response(zipService(name, files), { headers: { "Content-Type": "application/zip", ...leftOut } });
    },
  }),
];
