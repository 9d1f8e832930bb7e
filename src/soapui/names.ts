const DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;
// A file name may have 255 bytes, and one character may take three.
const MOST_CHARACTERS = 70;

/**
 * Makes a file name that is valid on every operating system, and has no special meaning in a service's folder.
 * `otherwise` is used if nothing of the name is left.
 */
export function safeName(name: string, otherwise: string): string {
  const words = name.normalize("NFC").replace(/[^\p{L}\p{M}\d._]+/gu, "-");
  const safe = [...words]
    .slice(0, MOST_CHARACTERS)
    .join("")
    .replace(/^[^\p{L}\d]+|[-.]+$/gu, "");
  return DEVICE.test(safe) ? `${otherwise}-${safe}` : safe || otherwise;
}

/** Whether a segment of a URL path can be used unchanged as a folder name. */
export const isFolderName = (segment: string): boolean =>
  /^[^.<>:"/\\|?*{}\p{Cc}][^<>:"/\\|?*{}\p{Cc}]{0,80}$/u.test(segment) &&
  !/[. ~]$/.test(segment) &&
  !DEVICE.test(segment);

/** Returns `stem` plus `extension`. If that name is taken, ignoring case, it gets a number: `a-2.xml`. */
export function unusedName(stem: string, extension: string, taken: Iterable<string>): string {
  const folded = new Set([...taken].map((name) => name.toLowerCase()));
  let name = stem + extension;
  for (let number = 2; folded.has(name.toLowerCase()); number++) name = `${stem}-${number}${extension}`;
  return name;
}
