// A double rounds a number such as a 64-bit id. In a rule, a contract or a reply file, such a number is held as a `String`
// object of its digits. Any copy keeps that object, `structuredClone` and RPC included, and `String()` and `Number()`
// read it. Conditions and templates see the digits as plain text, as `data` has them.

export const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

export const mayHoldLongDigits = (text: string): boolean => /[\d.]{16}/.test(text);

/** Whether a value is text that spells a number which a double would round. */
export const isLongDigits = (value: unknown): boolean =>
  typeof value === "string" && JSON_NUMBER.test(value) && mayHoldLongDigits(value) && String(Number(value)) !== value;

/** Makes a long number. TypeScript is told that the object is a `string`, so that it counts as `Json`. */
export const longNumber = (digits: string): string => Object(digits);

export const isLongNumber = (value: unknown): boolean => value instanceof String;

/** Whether a value is a long number, or text that spells one. */
export const isLong = (value: unknown): boolean => isLongNumber(value) || isLongDigits(value);
