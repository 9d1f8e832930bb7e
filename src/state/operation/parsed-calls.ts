// The Worker parses a SOAP call to route it, and the object's conditions need the same document. Where both are in one
// isolate, as on a local server, it is handed over here. An object that finds none parses the body itself.
import type { XmlDocument } from "../../xml/document.ts";

/** Of bodies. A document takes several times as much. */
const MOST_WAITING_BYTES = 2 * 1024 * 1024;
const LARGEST_BYTES = 256 * 1024;

const waiting = new Map<string, XmlDocument>();
let waitingBytes = 0;

/** Whoever takes a document disposes of it. */
export function takeParsed(key: string): XmlDocument | undefined {
  const document = waiting.get(key);
  waiting.delete(key);
  waitingBytes -= document?.sizeBytes ?? 0;
  return document;
}

export const dropParsed = (key: string): void => takeParsed(key)?.dispose();

/** The oldest make room, so that a request which was ended before it could drop its own leaves nothing for good. */
export function offerParsed(key: string, document: XmlDocument): void {
  waiting.set(key, document);
  waitingBytes += document.sizeBytes;
  if (document.sizeBytes > LARGEST_BYTES) dropParsed(key);
  if (waitingBytes <= MOST_WAITING_BYTES) return;
  for (const oldest of waiting.keys()) if (waitingBytes > MOST_WAITING_BYTES) dropParsed(oldest);
}
