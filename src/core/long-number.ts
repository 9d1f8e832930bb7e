// A "long number" is a number that a double would round, such as a 64-bit id. In a rule, a contract or a reply file, it
// is held as a `String` object (not a primitive string) of its digits. Such an object survives every kind of copy,
// including `structuredClone` and RPC, and both `String()` and `Number()` can read it. Conditions and templates see the
// digits as a plain string, just as they appear in a call's `data`.

export const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

export const mayHoldLongDigits = (text: string): boolean => /[\d.]{16}/.test(text);

/** Whether a value is a plain string that holds the digits of a number which a double would round. */
export const isLongDigits = (value: unknown): boolean =>
  typeof value === "string" && JSON_NUMBER.test(value) && mayHoldLongDigits(value) && String(Number(value)) !== value;

/** Makes a long number. TypeScript is told that the object is a `string`, so that it counts as `Json`. */
export const longNumber = (digits: string): string => Object(digits);

export const isLongNumber = (value: unknown): boolean => value instanceof String;

/** Whether a value is a long number, or a plain string that holds the digits of a long number. */
export const isLong = (value: unknown): boolean => isLongNumber(value) || isLongDigits(value);
