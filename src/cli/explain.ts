import { EdgemockError } from "../client/http.ts";
import { messageOf } from "../core/errors.ts";

/**
 * Returns an error's message for the terminal. The mock's messages speak of HTTP routes and fields, so this rewords
 * them to speak of commands and flags. `flags` has the names of the current command's flags.
 */
export function explain(error: unknown, flags: string[]): string {
  const message = messageOf(error);
  if (!(error instanceof EdgemockError)) return message;
  const { status, field } = error;
  if (status === 401)
    return message.replace(/Send ADMIN_TOKEN.*/s, "Pass the mock's token as --token, or in EDGEMOCK_TOKEN.");
  if (status === undefined && /CERT|SIGNATURE/.test(message))
    return message.replace("Is it running?", "To trust its certificate, name that file in NODE_EXTRA_CA_CERTS.");
  if (status === undefined || message.endsWith("Is this an edgemock?"))
    return `${message} Give its address as --url, or in EDGEMOCK_URL.`;
  const reworded = message
    .replace(/upload one with PUT \S+/, "upload one with: edgemock push NAME")
    .replace(" in the URL is no run id", " is no run id");
  if (!field || !flags.includes(field)) return reworded;
  return `--${field}: ${reworded.replace(new RegExp(`^"?${field}"?: `), "")}`;
}
