import { FileError, InputError } from "../core/errors.ts";
import { type Files, findFile } from "./paths.ts";
import { SETTINGS_FILES } from "./roles.ts";
import { lineOfPath } from "./yaml.ts";

export const settingsFileOf = (files: Files) => SETTINGS_FILES.flatMap((name) => findFile(files, name) ?? []);

/** Runs `read`, and turns an `InputError` about a field of the settings into a `FileError` with file and line. */
export function inSettings<T>(files: Files, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InputError) || error instanceof FileError) throw error;
    const [file = "service.yaml"] = settingsFileOf(files);
    const { field = "" } = error.details;
    const line = lineOfPath(files.get(file) ?? new Uint8Array(), field.split(/[.[\]]+/).filter(Boolean));
    throw new FileError(file, line, field ? `${field}: ${error.message}` : error.message);
  }
}
