import { unzipSync } from "fflate";
import { parseMediaType } from "../../calls/media-type.ts";
import { readParts } from "../../calls/multipart.ts";
import { listed } from "../../compiler/file-warnings.ts";
import { LAYOUTS } from "../../compiler/service-kinds.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import { groupBy } from "../../core/group-by.ts";
import { inMiB, LIMITS } from "../../core/limits.ts";
import { decodeText } from "../../core/text.ts";
import { kindOf } from "../../files/kinds.ts";
import type { Files } from "../../files/paths.ts";
import { isStray, normalisePath } from "../../files/paths.ts";
import { serviceFolderOf } from "../../files/wrapper.ts";
import type { Exchange } from "../exchange.ts";

type Entries = [path: string, bytes: Uint8Array][];

const isZip = (bytes: Uint8Array) => bytes[0] === 0x50 && bytes[1] === 0x4b && (bytes[2] ?? 9) < 9;

function checkLimits(files: number, bytes: number): void {
  if (files > LIMITS.uploadFiles)
    throw new InputError(`The upload has more than the limit of ${LIMITS.uploadFiles} files.`, { status: 413 });
  if (bytes > LIMITS.uploadBytes)
    throw new InputError(`The upload unpacks to more than the limit of ${inMiB(LIMITS.uploadBytes)}.`, { status: 413 });
}

function unzip(zip: Uint8Array, serviceName: string, warnings: string[]): Entries {
  let [files, bytes] = [0, 0];
  let entries: Entries;
  try {
    // Each file is inflated into a buffer of its declared size, so a false size cannot get past the limit.
    const filter = ({ name, originalSize }: { name: string; originalSize: number }) => {
      if (/[\\/]$/.test(name) || isStray(normalisePath(name).replace(/^(\.\.\/)+/, ""))) return false;
      bytes += originalSize;
      checkLimits(++files, bytes);
      return true;
    };
    entries = Object.entries(unzipSync(zip, { filter })).map(([path, content]) => [normalisePath(path), content]);
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`The zip cannot be read: ${messageOf(error)}.`);
  }
  // `readUpload` refuses a path that leaves the archive, as it does for every kind of upload.
  if (entries.some(([path]) => path.startsWith("../"))) return entries;
  const archive = new Map(entries);
  const [folder = serviceFolderOf(archive, serviceName)] = LAYOUTS.flatMap(({ rootIn }) => rootIn(archive) ?? []);
  const outside = entries.filter(([path]) => !path.startsWith(folder)).map(([path]) => path);
  if (outside.length > 0) warnings.push(`${listed(outside)}: Left out, as only the zip's folder ${folder} is used.`);
  return entries
    .filter(([path]) => path.startsWith(folder))
    .map(([path, content]) => [path.slice(folder.length), content]);
}

export const UPLOAD_TYPES = ["application/octet-stream", "application/zip", "multipart/form-data"];

/** The files of an upload: one contract, a zip, or multipart files. */
export async function readUpload(
  exchange: Exchange,
  serviceName: string,
): Promise<{ files: Files; warnings: string[] }> {
  const body = await exchange.bytes(LIMITS.uploadBytes);
  if (body.length === 0)
    throw new InputError("The upload is empty. Send a WSDL, an OpenAPI file, a zip, or multipart files.");
  const warnings: string[] = [];
  const mediaType = parseMediaType(exchange.request.headers.get("content-type") ?? "");
  let entries: Entries;
  if (mediaType.type.startsWith("multipart/")) {
    entries = readParts(body, mediaType, LIMITS.uploadFiles + 1).flatMap(
      ({ name = "", filename, body: bytes }): Entries => {
        // Some clients strip the folders from a file name, so a field's name may carry the path.
        const path = name.includes("/") && !filename?.includes("/") ? name : (filename ?? name);
        return /\.zip$/i.test(path) && isZip(bytes)
          ? unzip(bytes, serviceName, warnings)
          : [[normalisePath(path), bytes]];
      },
    );
  } else if (isZip(body)) entries = unzip(body, serviceName, warnings);
  else {
    const first = decodeText(body.subarray(0, 1000)).trimStart()[0];
    const path = `${serviceName}.${first === "<" || kindOf(body) === "wsdl" ? "wsdl" : first === "{" ? "json" : "yaml"}`;
    entries = [[path === "service.json" || path === "service.yaml" ? `contract-${path}` : path, body]];
  }
  const outside = entries.find(([path]) => path === "" || path.startsWith("../"));
  if (outside)
    throw new InputError(`The file "${outside[0]}" is outside the service's folder. Name files relative to it.`);
  const files = entries.filter(([path]) => !isStray(path));
  checkLimits(
    files.length,
    files.reduce((size, [, bytes]) => size + bytes.length, 0),
  );
  for (const [path, { length }] of groupBy(files, ([path]) => path))
    if (length > 1)
      warnings.push(`${path}: ${length} files have this name, and only the last is used. Give each a different path.`);
  return { files: new Map(files), warnings };
}
