const DAY_MS = 86_400_000;
const ALPHABETS = ["0123456789", "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz"];

/** Counts up in the last letters and digits, as an odometer does, so that the text keeps its shape. */
function rolled(text: string, count: number): string {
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

/** Values that are `count` steps from a sample, best first. The caller checks each against its type. */
export function variantOf(text: string, count: number): string[] {
  const day = Date.parse(/^\d{4}-\d\d-\d\d/.exec(text)?.[0] ?? "");
  if (!Number.isNaN(day)) return [new Date(day + count * DAY_MS).toISOString().slice(0, 10) + text.slice(10)];
  const [, whole, fraction = ""] = /^(-?(?:0|[1-9]\d*))(\.\d+)?$/.exec(text) ?? [];
  if (whole) return [count, -count].map((change) => `${BigInt(whole) + BigInt(change)}${fraction}`);
  return /\d$/.test(text) ? [rolled(text, count), `${text}-${count}`] : [`${text}${count + 1}`, rolled(text, count)];
}
