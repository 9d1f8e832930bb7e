import { fromBase64, fromUtf8, toBase64, toUtf8 } from "../../core/bytes.ts";
import { InputError } from "../../core/errors.ts";
import { unboxed } from "../jayway/tree.ts";
import {
  blockOrArgument,
  type Helper,
  type HelperCall,
  isNothing,
  isTruthy,
  itemsOf,
  numberOf,
  printValue,
} from "./values.ts";

export const urlDecode = (text: string): string =>
  new URLSearchParams(`a=${text.replaceAll("&", "%26")}`).get("a") ?? "";

const urlEncode: Helper = (use) => {
  const encoding = use.option("encoding") ?? "utf-8";
  if (!/^utf-?8$/i.test(encoding)) throw new InputError(`The encoding "${encoding}" is not supported: use UTF-8.`);
  const text = blockOrArgument(use);
  return use.option("decode") === "true" ? urlDecode(text) : String(new URLSearchParams({ a: text })).slice(2);
};

const base64: Helper = (use) => {
  const text = blockOrArgument(use);
  if (use.option("decode") !== "true") {
    const encoded = toBase64(toUtf8(text));
    return use.option("padding") === "false" ? encoded.replace(/={1,2}$/, "") : encoded;
  }
  try {
    return fromUtf8(fromBase64(text));
  } catch {
    throw new InputError("The text is not Base64.");
  }
};

/** `shareBefore` is the fraction of the padding that goes before the text: 0.5 centres the text. */
const padded =
  (shareBefore: number): Helper =>
  ({ text, option, spend }) => {
    const [size, pad] = [numberOf(option("size") ?? ""), option("pad") ?? " "];
    spend(Math.abs(size));
    const before = Math.floor((size - text(0).length) * shareBefore);
    return text(0)
      .padStart(text(0).length + before, pad)
      .padEnd(size, pad);
  };

const join: Helper = ({ args, text, option, spend }) => {
  const items = itemsOf(args[0]) ?? args.slice(0, -1);
  const separator = text(args.length - 1);
  spend(items.length * separator.length);
  return (
    (option("prefix") ?? "") + items.map((item) => printValue(item, spend)).join(separator) + (option("suffix") ?? "")
  );
};

function replaced({ text, spend }: HelperCall, target: string, replacement: string): string {
  return text(0).replaceAll(target, () => {
    spend(1 + replacement.length);
    return replacement;
  });
}

const substring: Helper = ({ args, text }) => {
  const whole = text(0);
  const [start, end] = [numberOf(text(1)), args.length > 2 ? numberOf(text(2)) : whole.length];
  if (start >= 0 && start <= end && end <= whole.length) return whole.slice(start, end);
  throw new InputError(`${start} to ${end} is outside a text of ${whole.length} characters.`);
};

const stringFormat: Helper = ({ args, text }) => {
  let next = 1;
  return text(0).replace(/%(?:(\d+)\$)?(-|0)?(\d{0,3})(?:\.(\d{1,2}))?(.)/g, (all, at, flag, width, places, kind) => {
    if (kind === "%" || kind === "n") return kind === "%" ? "%" : "\n";
    if (!"sdf".includes(kind)) throw new InputError(`The format "${all}" is not supported: use %s, %d or %f.`);
    const index = at ? Number(at) : next++;
    let value = isNothing(args[index]) ? "null" : text(index);
    if (kind === "f") value = numberOf(value).toFixed(Number(places ?? 6));
    else if (places) value = value.slice(0, Number(places));
    if (flag === "0" && value.startsWith("-")) return `-${value.slice(1).padStart(Number(width) - 1, "0")}`;
    return flag === "-" ? value.padEnd(Number(width)) : value.padStart(Number(width), flag ?? " ");
  });
};

/**
 * Handlebars.java's string helpers do not run on an empty or missing value. They return their second argument instead,
 * or "" if there is none.
 */
const ifGiven =
  (helper: Helper): Helper =>
  (use) =>
    isTruthy(use.args[0]) || unboxed(use.args[0]) === 0 ? helper(use) : use.args[1] === undefined ? "" : use.args[1];

const OF_A_VALUE: Record<string, Helper> = {
  upper: ({ text }) => text(0).toUpperCase(),
  lower: ({ text }) => text(0).toLowerCase(),
  capitalize: ({ text, hash }) =>
    (hash.fully ? text(0).toLowerCase() : text(0)).replace(/(?<!\S)\S/gu, (first) => first.toUpperCase()),
  capitalizeFirst: ({ text }) => text(0).replace(/^./u, (first) => first.toUpperCase()),
  abbreviate: ({ text }) => {
    const width = numberOf(text(1));
    return text(0).length > width ? `${text(0).slice(0, width - 3)}...` : text(0);
  },
  cut: (use) => replaced(use, use.args.length > 1 ? use.text(1) : " ", ""),
  replace: (use) => replaced(use, use.text(1), use.text(2)),
  slugify: ({ text }) =>
    text(0)
      .trim()
      .replace(/[^\p{L}\s]/gu, "")
      .replace(/\s/g, "-")
      .toLowerCase(),
  stripTags: ({ text }) => text(0).replace(/<[^<>]*>/g, ""),
  center: padded(0.5),
  ljust: padded(0),
  rjust: padded(1),
  substring,
  stringFormat,
};

export const TEXT_HELPERS: Record<string, Helper> = {
  ...Object.fromEntries(Object.entries(OF_A_VALUE).map(([name, helper]) => [name, ifGiven(helper)])),
  join,
  defaultIfEmpty: ({ args: [value, fallback] }) => (isTruthy(value) ? value : (fallback ?? "")),
  yesno: ({ args: [value], hash }) =>
    isNothing(value) ? (hash.maybe ?? "maybe") : value ? (hash.yes ?? "yes") : (hash.no ?? "no"),
  trim: (use) => blockOrArgument(use).trim(),
  base64,
  urlEncode,
};
