import { didYouMean, FileError, InputError } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import type { Files } from "../files/paths.ts";
import { findFile } from "../files/paths.ts";
import { inSettings, settingsFileOf } from "../files/settings-file.ts";
import { readDataFile } from "../files/yaml.ts";
import type { Settings } from "../inputs/settings.ts";
import { settingsAsTyped } from "./as-typed.ts";

/** Reads and checks a service's settings. `given` is the content of the settings file as it was parsed. */
export function readSettings(files: Files): { settings: Settings; given?: Json } {
  const [file, second] = settingsFileOf(files);
  if (second) throw new FileError(second, 1, `The settings are also in ${file}. Keep one of the two.`);
  if (!file) return { settings: {} };
  return inSettings(files, () => {
    const given = readDataFile(file, files.get(file) ?? new Uint8Array()) ?? {};
    const settings = settingsAsTyped(given);
    const named = [
      ["contract", settings.contract],
      ...Object.entries(settings.signReplies ?? {}).map(([key, path]) => [`signReplies.${key}`, path]),
      ...Object.values(settings.imports ?? {}).map((path) => ["imports", path]),
    ];
    for (const [field, path] of named) {
      if (path === undefined || findFile(files, path)) continue;
      // Someone may paste a key where its file's name belongs.
      if (path.includes("-----")) throw new InputError("Give the name of a PEM file, and not its text.", { field });
      throw new InputError(`The file "${path}" is missing.${didYouMean(path, [...files.keys()])}`, { field });
    }
    return { settings, given };
  });
}
