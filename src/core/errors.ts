import { closest, distance } from "fastest-levenshtein";
import { printable } from "./printable.ts";

export interface InputErrorDetails {
  /** The HTTP status to answer with. The default is 400. */
  status?: number;
  /** Where the mistake is, as a path such as `when[0].xpath`. */
  field?: string;
  value?: unknown;
  headers?: Record<string, string>;
}

/** A mistake in what a user sent. The message names the failure, the bad value and the remedy. */
export class InputError extends Error {
  readonly status: number;

  constructor(
    message: string,
    readonly details: InputErrorDetails = {},
  ) {
    super(message);
    this.status = details.status ?? 400;
  }
}

/** Input that is past one of the stated limits. */
export class LimitError extends InputError {}

/** A message is too large to parse in full. The call that sent it is still answered and recorded in the journal. */
export class TooLargeError extends InputError {
  constructor(message: string) {
    super(message, { status: 413 });
  }
}

/** A mistake in a user's file, worded as `file:line: reason`. */
export class FileError extends InputError {
  constructor(
    readonly file: string,
    readonly line: number | undefined,
    readonly reason: string,
  ) {
    super(printable(`${file}${line === undefined ? "" : `:${line}`}: ${reason}`), { field: file });
  }
}

/** Runs `read`, and puts `field` in front of the path of any `InputError`: `xpath` becomes `when[0].xpath`. */
export function inField<T>(field: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const inner = error.details.field;
    const path = inner ? `${field}${inner.startsWith("[") ? "" : "."}${inner}` : field;
    throw new InputError(error.message, { ...error.details, field: path });
  }
}

export const isNotFound = (error: unknown): error is InputError => error instanceof InputError && error.status === 404;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

const LONGEST_NAME_COMPARED = 200;

/** The known name that is fewest edits from `name`, ignoring letter case. */
export function nearest(name: string, known: readonly string[]): string | undefined {
  if (known.length === 0) return undefined;
  const lowered = known.map((candidate) => candidate.toLowerCase());
  return known[lowered.indexOf(closest(name.slice(0, LONGEST_NAME_COMPARED).toLowerCase(), lowered))];
}

/** A sentence to append to an error, such as ` Did you mean "price"?`. It is empty if `known` is empty. */
export function didYouMean(name: string, known: readonly string[]): string {
  const best = nearest(name, known);
  if (best === undefined) return "";
  const isClose = distance(name.slice(0, LONGEST_NAME_COMPARED).toLowerCase(), best.toLowerCase()) <= best.length / 2;
  return isClose ? ` Did you mean "${best}"?` : ` The nearest is "${best}".`;
}

/** Returns the result of `read`, or `fallback` if `read` throws an `InputError`. */
export function orElse<T, Fallback>(read: () => T, fallback: Fallback): T | Fallback {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) return fallback;
    throw error;
  }
}

/** Whether the input may be valid, and was refused only for exceeding a limit or for an unsupported encoding. */
export const isBeyondReading = (error: InputError): boolean =>
  error instanceof LimitError || error.status === 413 || error.status === 415;

/** A policy for input that cannot be read: `orElse`, or a stricter function such as `unlessMalformed`. */
export type Recover = typeof orElse;

/**
 * Like `orElse`, but returns `fallback` only for malformed input. Input that exceeds a limit or has an unsupported
 * encoding still throws, so that it is not mistaken for malformed input.
 */
export function unlessMalformed<T, Fallback>(read: () => T, fallback: Fallback): T | Fallback {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError && !isBeyondReading(error)) return fallback;
    throw error;
  }
}
