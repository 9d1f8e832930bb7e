import { toUtf8 } from "../../core/bytes.ts";
import { InputError, isBeyondReading } from "../../core/errors.ts";
import { XmlDocument } from "../../xml/document.ts";
import { JavaNumber } from "../jayway/tree.ts";
import { asStrictJson } from "../lenient-json.ts";
import { LONGEST_LENIENT } from "../matchers/value.ts";
import type { Spend } from "../steps.ts";
import { CHARACTERS_PER_STEP, type Helper, HelperError, readJson, writeJson } from "./values.ts";
import { reformatXml } from "./xml-layout.ts";

type Reformat = (source: string, isCompact: boolean, spend: Spend) => string;

/** The errors have WireMock's wording, because it writes them into the reply. */
const formatting =
  (name: string, language: string, reformat: Reformat): Helper =>
  ({ args, block, option, spend }) => {
    const source = block ? block.render() : args[0];
    if (typeof source !== "string" || source.trim() === "")
      throw new HelperError(
        `${name} should take a block of ${language} to format or a single parameter of type String`,
      );
    const format = option("format") ?? "pretty";
    if (format !== "pretty" && format !== "compact")
      throw new HelperError(`${name}: format [${format}] should be one of [pretty, compact]`);
    spend(100 + source.length / CHARACTERS_PER_STEP);
    return reformat(source.trim(), format === "compact", spend);
  };

const asJson: Reformat = (source, isCompact, spend) => {
  const strict = source.length <= LONGEST_LENIENT ? asStrictJson(source) : source;
  // Unlike the other helpers, this one keeps a number as it is written, so `1.50` stays `1.50`.
  const json = readJson(strict, (digits) => new JavaNumber(digits));
  return writeJson(json, spend, isCompact ? undefined : "");
};

const asXml: Reformat = (source, isCompact) => {
  try {
    XmlDocument.parse(toUtf8(source), "utf-8").dispose();
  } catch (error) {
    if (!(error instanceof InputError) || isBeyondReading(error)) throw error;
    // WireMock can format XML that has an undeclared prefix, but our parser cannot. Fail the call, so that the reply
    // does not silently differ from WireMock's.
    if (error.message.includes("Namespace prefix")) throw error;
    throw new HelperError("Input is not valid XML");
  }
  return reformatXml(source, isCompact);
};

/** The helpers that reformat JSON and XML, either indented or compact. */
export const FORMATTING: Record<string, Helper> = {
  formatJson: formatting("formatJson", "JSON", asJson),
  formatXml: formatting("formatXml", "XML", asXml),
};
