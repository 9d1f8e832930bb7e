// The Worker parses a SOAP call to route it, and the object's conditions need the same document. If both run in one
// isolate, as on a local server, the Worker leaves the document here under the call's key. An object that finds no
// document parses the body itself.
import type { XmlDocument } from "../../xml/document.ts";

/** These limits count the bytes of the bodies. A parsed document takes several times as much memory. */
const MOST_WAITING_BYTES = 2 * 1024 * 1024;
const LARGEST_BYTES = 256 * 1024;

const waiting = new Map<string, XmlDocument>();
let waitingBytes = 0;

/** The caller must dispose of the document. */
export function takeParsed(key: string): XmlDocument | undefined {
  const document = waiting.get(key);
  waiting.delete(key);
  waitingBytes -= document?.sizeBytes ?? 0;
  return document;
}

export const dropParsed = (key: string): void => takeParsed(key)?.dispose();

/**
 * Leaves a document for the object. Past the limit, the oldest documents are dropped. So a request that was ended
 * before it could call `dropParsed` does not leak memory for ever.
 */
export function offerParsed(key: string, document: XmlDocument): void {
  waiting.set(key, document);
  waitingBytes += document.sizeBytes;
  if (document.sizeBytes > LARGEST_BYTES) dropParsed(key);
  if (waitingBytes <= MOST_WAITING_BYTES) return;
  for (const oldest of waiting.keys()) if (waitingBytes > MOST_WAITING_BYTES) dropParsed(oldest);
}
