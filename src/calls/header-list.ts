import { InputError } from "../core/errors.ts";

const TOKEN = "[!#$%&'*+.^`|~\\w-]+";
const HEADER = new RegExp(`^\\s*(${TOKEN})\\s*:([^\\r\\n\\0]*)$`);
const NEXT_HEADER = new RegExp(`,(?=\\s*${TOKEN}\\s*:)`);

/**
 * Parses a header list of the classic API: `Name:value,Name:value`. A value may contain colons. It may also contain a
 * comma, unless `Name:` follows the comma.
 */
export function parseHeaderList(text: string): [string, string][] {
  if (text.trim() === "") return [];
  return text.split(NEXT_HEADER).map((entry) => {
    const [, name, value = ""] = HEADER.exec(entry) ?? [];
    if (!name) throw new InputError(`${JSON.stringify(entry)} is not a header. Write Name:value,Name:value.`);
    return [name, value.trim()];
  });
}
