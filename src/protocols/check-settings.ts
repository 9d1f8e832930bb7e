import { InputError } from "../core/errors.ts";
import type { Files } from "../files/paths.ts";
import { inSettings } from "../files/settings-file.ts";
import type { Settings } from "../inputs/settings.ts";
import type { ServiceType } from "./service.ts";

const SOAP_SETTINGS = ["usernameToken", "signReplies", "echoHeaders"] as const;

/** Throws a `FileError` that points to the key `field` in the service's settings file. */
export function refuseSetting(files: Files, field: string, message: string): never {
  return inSettings(files, () => {
    throw new InputError(message, { field });
  });
}

/** Refuses a setting that this type of service cannot use. */
export function checkSettingsFit(files: Files, settings: Settings, type: ServiceType, hasContract: boolean): void {
  const forSoap = type === "REST" && SOAP_SETTINGS.find((key) => settings[key]);
  if (forSoap) {
    const remedy = forSoap === "usernameToken" ? " Use basicAuth." : "";
    refuseSetting(files, forSoap, `A REST call has no WS-Security or other SOAP header.${remedy}`);
  }
  if (settings.security && (type === "SOAP" || !hasContract))
    refuseSetting(files, "security", "Only an OpenAPI contract names credentials. Use basicAuth or usernameToken.");
}
