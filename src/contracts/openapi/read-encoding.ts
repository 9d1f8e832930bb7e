import type { Node } from "./references.ts";

/** How a parameter or a form's field is serialised. Swagger's `collectionFormat` is translated to the same fields. */
export interface Encoding {
  /** Absent for a form's field that declares no style. */
  style?: string;
  /** The text between an array's items, or between an object's names and values. Absent if the value is exploded. */
  separator?: string;
  /** Swagger's separators for arrays within the array, outermost first. */
  innerSeparators?: string[];
  /** The media type of the value. It is set if the contract gives a media type instead of a style. */
  contentType?: string;
}

const SEPARATORS = new Map([
  ["ssv", " "],
  ["tsv", "\t"],
  ["pipes", "|"],
  ["spaceDelimited", " "],
  ["pipeDelimited", "|"],
]);

const separatorOf = (format = "") => SEPARATORS.get(format) ?? ",";
const usualStyle = (location: string) => (location === "path" || location === "header" ? "simple" : "form");

export function readStyle(node: Node, location: string): Encoding {
  const style = node.text("style") ?? usualStyle(location);
  const isExploded = style === "deepObject" || (node.object.explode ?? /^(form|cookie)$/.test(style)) === true;
  return { style, separator: isExploded ? undefined : separatorOf(style) };
}

export function readCollectionFormat(node: Node, location: string): Encoding {
  const format = node.text("collectionFormat");
  const inner: string[] = [];
  for (let items = node.at("items"); items.text("type") === "array"; items = items.at("items"))
    inner.push(separatorOf(items.text("collectionFormat")));
  return {
    style: usualStyle(location),
    separator: format === "multi" || node.text("type") !== "array" ? undefined : separatorOf(format),
    innerSeparators: inner.length > 0 ? inner : undefined,
  };
}

/** Reads a media type's `encoding`, by field. `style`, `explode` or `allowReserved` overrides `contentType`. */
export function readEncodings(media: Node): Record<string, Encoding> | undefined {
  const fields = media.at("encoding").entries.map(([name, node]) => {
    const hasStyle = ["style", "explode", "allowReserved"].some((key) => node.object[key] !== undefined);
    return [name, hasStyle ? readStyle(node, "form") : { contentType: node.text("contentType") }];
  });
  return fields.length > 0 ? Object.fromEntries(fields) : undefined;
}
