const CONTROL_CHARACTER = /(?![\n\t]|\r\n)[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu;

/**
 * Makes text safe to print in a terminal. Control characters, including those that set the direction of text, become
 * escapes such as `\u001b`. Tabs and line breaks are kept.
 */
export const printable = (text: string): string =>
  text.replace(CONTROL_CHARACTER, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
