import {
  ParseOption,
  XmlBufferInputProvider,
  XmlDocument,
  XmlLibError,
  XsdValidator,
  xmlRegisterInputProvider,
} from "#libxml2";
import { messageOf } from "../../core/errors.ts";
import type { Problem } from "../service.ts";

const provider = new XmlBufferInputProvider({});

xmlRegisterInputProvider(provider);

const MOST_PROBLEMS = 20;
const LEVEL_ERROR = 2;
const option = ParseOption.XML_PARSE_HUGE | ParseOption.XML_PARSE_NONET;

function problemsOf(error: unknown): Problem[] {
  const details = error instanceof XmlLibError ? error.details.filter(({ level }) => level >= LEVEL_ERROR) : [];
  if (details.length === 0) return [{ message: messageOf(error) }];
  return details.slice(0, MOST_PROBLEMS).map(({ message, xpath }) => ({ message: message.trim(), location: xpath }));
}

/** A schema compiled by libxml2. Its memory is freed when it is collected. */
export class CompiledSchema {
  private constructor(
    /** The validator points into this document. */
    readonly document: XmlDocument,
    readonly validator: XsdValidator,
  ) {}

  /** Compiles `xsd`, which may refer to `files` by name. Returns libxml2's reason where it refuses. */
  static compile(xsd: string, files: ReadonlyMap<string, Uint8Array> = new Map()): CompiledSchema | string {
    for (const [name, bytes] of files) provider.addBuffer(name, bytes);
    let document: XmlDocument | undefined;
    try {
      document = XmlDocument.fromString(xsd);
      return new CompiledSchema(document, XsdValidator.fromDoc(document));
    } catch (error) {
      document?.dispose();
      return problemsOf(error)[0]?.message ?? "";
    } finally {
      for (const name of files.keys()) provider.removeBuffer(name);
    }
  }

  problems(xml: string): Problem[] {
    let document: XmlDocument | undefined;
    try {
      document = XmlDocument.fromString(xml, { option });
      this.validator.validate(document);
      return [];
    } catch (error) {
      return problemsOf(error);
    } finally {
      document?.dispose();
    }
  }
}
