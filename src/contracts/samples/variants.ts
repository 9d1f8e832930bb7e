const DAY_MS = 86_400_000;
const ALPHABETS = ["0123456789", "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz"];

/** Adds `count` to the last letters and digits like an odometer, keeping the format: `A-09` plus 1 is `A-10`. */
function incremented(text: string, count: number): string {
  const characters = [...text];
  for (let at = characters.length - 1, carry = count; at >= 0 && carry > 0; at--) {
    const character = characters[at] ?? "";
    const alphabet = ALPHABETS.find((each) => each.includes(character));
    if (!alphabet) continue;
    const sum = alphabet.indexOf(character) + carry;
    characters[at] = alphabet.charAt(sum % alphabet.length);
    carry = Math.floor(sum / alphabet.length);
  }
  return characters.join("");
}

/**
 * Candidates for a value that differs from a sample by `count` steps, best first. A step is a day for a date, and 1 for
 * a number. The caller must validate each candidate against its type.
 */
export function variantOf(text: string, count: number): string[] {
  const day = Date.parse(/^\d{4}-\d\d-\d\d/.exec(text)?.[0] ?? "");
  if (!Number.isNaN(day)) return [new Date(day + count * DAY_MS).toISOString().slice(0, 10) + text.slice(10)];
  const [, whole, fraction = ""] = /^(-?(?:0|[1-9]\d*))(\.\d+)?$/.exec(text) ?? [];
  if (whole) return [count, -count].map((change) => `${BigInt(whole) + BigInt(change)}${fraction}`);
  return /\d$/.test(text)
    ? [incremented(text, count), `${text}-${count}`]
    : [`${text}${count + 1}`, incremented(text, count)];
}
