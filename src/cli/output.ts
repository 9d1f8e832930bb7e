import { printable } from "../core/printable.ts";

const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2, bold: 1 };
/**
 * A placeholder for the escape character of our own colour codes. `write` first makes all control characters harmless,
 * and then swaps this placeholder for the real character. It is random, so no user's text can contain it.
 */
const ESCAPE = `\uE000${Math.random()}`;

export function paint(colour: keyof typeof COLOURS, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb"
    ? `${ESCAPE}[${COLOURS[colour]}m${text}${ESCAPE}[0m`
    : text;
}

/** All output passes through `printable` here, since any of it may quote control characters from a user's file. */
const write = (stream: NodeJS.WriteStream, text: string) =>
  void stream.write(`${printable(text).replaceAll(ESCAPE, "\x1b")}\n`);

export const print = (text: string): void => write(process.stdout, text);
export const printJson = (value: unknown): void => print(JSON.stringify(value));

/** Progress and warnings go to standard error, which leaves standard output to results. */
export const note = (text: string): void => write(process.stderr, text);
export const warn = (text: string): void => note(`${paint("yellow", "warning:", process.stderr)} ${text}`);
export const printError = (text: string): void => note(`${paint("red", "error:", process.stderr)} ${text}`);

/** Replaces control characters with a space, so that text from a file or a server cannot add lines to the output. */
export const plain = (text: string): string => text.replace(/\p{Cc}+/gu, " ");

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
