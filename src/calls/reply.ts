import { NO_BYTES } from "../core/bytes.ts";
import { encodeText } from "../core/text.ts";
import { parseMediaType } from "./media-type.ts";

export type HeaderList = readonly (readonly [name: string, value: string])[];

/** A response as a plain value. Never change a reply: static replies are built once and shared between calls. */
export interface HttpReply {
  readonly status: number;
  /** The reason phrase, where it is not the usual one. */
  readonly statusText?: string;
  readonly headers: HeaderList;
  readonly body: Uint8Array;
}

export function textReply(status: number, contentType: string, text: string, headers: HeaderList = []): HttpReply {
  const body = encodeText(text, parseMediaType(contentType).parameters.charset);
  return { status, headers: [["Content-Type", contentType], ...headers], body };
}

export const emptyReply = (status: number, headers: HeaderList = []): HttpReply => ({
  status,
  headers,
  body: NO_BYTES,
});

export function headerOf(headers: HeaderList, lowerCaseName: string): string | undefined {
  return headers.find(([name]) => name.toLowerCase() === lowerCaseName)?.[1];
}

/** `base` with `overrides` replacing its headers of the same names. */
export function mergeHeaders(base: HeaderList, overrides: HeaderList): HeaderList {
  return [...base.filter(([name]) => headerOf(overrides, name.toLowerCase()) === undefined), ...overrides];
}
