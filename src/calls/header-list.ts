import { InputError } from "../core/errors.ts";

const TOKEN = "[!#$%&'*+.^`|~\\w-]+";
const HEADER = new RegExp(`^\\s*(${TOKEN})\\s*:([^\\r\\n\\0]*)$`);
const NEXT_HEADER = new RegExp(`,(?=\\s*${TOKEN}\\s*:)`);

/** Reads the classic `Name:value,Name:value`. A value may hold a colon, and a comma that no `Name:` follows. */
export function parseHeaderList(text: string): [string, string][] {
  if (text.trim() === "") return [];
  return text.split(NEXT_HEADER).map((entry) => {
    const [, name, value = ""] = HEADER.exec(entry) ?? [];
    if (!name) throw new InputError(`${JSON.stringify(entry)} is not a header. Write Name:value,Name:value.`);
    return [name, value.trim()];
  });
}
