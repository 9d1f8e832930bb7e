// A number that a double would round, such as a 64-bit id, is held as a string of its digits.

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

export const mayHoldLongNumber = (text: string): boolean => /[\d.]{16}/.test(text);

export const isLongNumber = (value: unknown): boolean =>
  typeof value === "string" && JSON_NUMBER.test(value) && mayHoldLongNumber(value) && String(Number(value)) !== value;

/** Node 20 lacks it, and only checks replies: the Worker is what writes them. */
const { rawJSON } = JSON as unknown as { rawJSON?: (text: string) => number };

/** What `JSON.stringify` writes as a number with exactly these digits. It is good for nothing else. */
export const exactNumber = (digits: string): number => (rawJSON ?? Number)(digits);
