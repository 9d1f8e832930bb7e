const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2, bold: 1 };

export function paint(colour: keyof typeof COLOURS, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb"
    ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m`
    : text;
}

export const print = (text: string): void => void process.stdout.write(`${text}\n`);
export const printJson = (value: unknown): void => print(JSON.stringify(value));

/** Progress and warnings go to standard error, which leaves standard output to results. */
export const note = (text: string): void => void process.stderr.write(`${text}\n`);
export const warn = (text: string): void => note(`${paint("yellow", "warning:", process.stderr)} ${text}`);
export const printError = (text: string): void => note(`${paint("red", "error:", process.stderr)} ${text}`);

/** Text that came from elsewhere must not steer the terminal. */
export const plain = (text: string): string => text.replace(/\p{Cc}+/gu, " ");

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
