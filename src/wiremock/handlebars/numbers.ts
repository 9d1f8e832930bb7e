import { InputError } from "../../core/errors.ts";
import { own } from "../../core/json.ts";
import { JavaNumber, javaDouble } from "../jayway/tree.ts";
import { type Helper, HelperError, itemsOf, numberOf } from "./values.ts";

/** Parses a decimal into the form of Java's BigDecimal: 1.50 has the `digits` 150 and the `scale` 2. */
function decimalOf(text: string): { digits: bigint; scale: number } {
  const [, whole, fraction = "", exponent = 0] =
    /^([+-]?\d{1,400})(?:\.(\d{0,400}))?(?:e([+-]?\d{1,3}))?$/i.exec(text) ?? [];
  if (whole === undefined) throw new InputError(`"${text}" is not a number.`);
  const [digits, scale] = [BigInt(whole + fraction), fraction.length - Number(exponent)];
  return scale < 0 ? { digits: digits * 10n ** BigInt(-scale), scale: 0 } : { digits, scale };
}

const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);

function dividedHalfUp(top: bigint, bottom: bigint): bigint {
  const rounded = (2n * magnitude(top) + magnitude(bottom)) / (2n * magnitude(bottom));
  return top < 0n === bottom < 0n ? rounded : -rounded;
}

const math: Helper = ({ args, text }) => {
  if (args.length !== 3)
    throw new HelperError("All maths functions require two operands and an operator as parameters e.g. 3 '+' 2");
  const [left, operator, right] = [decimalOf(text(0)), text(1), decimalOf(text(2))];
  const scale = Math.max(left.scale, right.scale);
  const [a = 0n, b = 0n] = [left, right].map((side) => side.digits * 10n ** BigInt(scale - side.scale));
  const result = (digits: bigint, places = scale) =>
    places === 0 ? new JavaNumber(String(digits)) : javaDouble(Number(`${digits}e-${places}`));
  if (operator === "+") return result(a + b);
  if (operator === "-") return result(a - b);
  if (operator === "*" || operator === "x") return result(left.digits * right.digits, left.scale + right.scale);
  if (operator !== "/" && operator !== "%") throw new HelperError(`${operator} is not a valid mathematical operator`);
  if (b === 0n) throw new InputError("The divisor is zero.");
  return operator === "%" ? result(a % b) : result(dividedHalfUp(a * 10n ** BigInt(left.scale), b), left.scale);
};

const NAMED_FORMATS: Record<string, Intl.NumberFormatOptions> = {
  default: {},
  integer: { maximumFractionDigits: 0 },
  percent: { style: "percent" },
  currency: { style: "currency" },
};
const CURRENCIES: Record<string, string> = {
  ...{ US: "USD", GB: "GBP", CA: "CAD", AU: "AUD", JP: "JPY", CH: "CHF", IN: "INR", BR: "BRL", CN: "CNY" },
  ...Object.fromEntries("AT BE DE ES FI FR GR IE IT NL PT".split(" ").map((country) => [country, "EUR"])),
};

const numberFormat: Helper = ({ args, text, hash, option }) => {
  const format = args.length > 1 ? text(1) : "default";
  const locale = args.length > 2 ? text(2).replace("_", "-") : "en-US";
  const named = own(NAMED_FORMATS, format);
  const [, prefix = "", whole, fraction = "", suffix = ""] = named
    ? []
    : (/^([^#0,.;'¤]*)([#,]*[0,]*)(?:\.(0*#*))?([^#0,.;'¤]*)$/.exec(format) ?? []);
  if (!named && whole === undefined) throw new InputError(`The number format "${format}" is not supported.`);
  const currency = option("currency") ?? own(CURRENCIES, locale.slice(-2));
  if (format === "currency" && !currency)
    throw new InputError(`The currency of the locale "${locale}" is not known. Give it, as in currency="EUR".`);
  const zeros = (part = "") => part.replace(/[^0]/g, "").length;
  const options = named ?? {
    useGrouping: whole?.includes(","),
    minimumIntegerDigits: Math.max(1, zeros(whole)),
    minimumFractionDigits: zeros(fraction),
    maximumFractionDigits: fraction.length,
  };
  const { groupingUsed, roundingMode = "half_even", ...digits } = hash;
  const mode = String(roundingMode)
    .toLowerCase()
    .replace("up", "expand")
    .replace("down", "trunc")
    .replace("ceiling", "ceil");
  const formatter = new Intl.NumberFormat(locale, {
    ...options,
    ...(groupingUsed === undefined ? {} : { useGrouping: Boolean(groupingUsed) }),
    ...digits,
    currency,
    roundingMode: mode.replace(/_(.)/, (_, first: string) => first.toUpperCase()) as "halfEven",
  });
  const number = formatter.format(numberOf(text(0)) * (!named && format.includes("%") ? 100 : 1));
  const body = !named && zeros(whole) === 0 && zeros(fraction) > 0 ? number.replace(/^(-?)0/, "$1") : number;
  return body.replace(/^-?/, (sign) => sign + prefix) + suffix;
};

const [LETTERS, DIGITS] = ["abcdefghijklmnopqrstuvwxyz", "0123456789"];
const ALPHABETS: Record<string, string> = {
  ALPHANUMERIC: LETTERS + DIGITS,
  ALPHABETIC: LETTERS,
  NUMERIC: DIGITS,
  HEXADECIMAL: `${DIGITS}abcdef`,
  ALPHANUMERIC_AND_SYMBOLS: `${LETTERS}${DIGITS}!"#$%&'()*+,-./:;<=>?@[\\]^_\`{|}`,
};
const below = (bound: number): number => Math.floor(Math.random() * bound);

const randomValue: Helper = ({ option, spend }) => {
  const [type, length] = [option("type")?.toUpperCase() ?? "ALPHANUMERIC", numberOf(option("length") ?? "36")];
  const alphabet = own(ALPHABETS, type);
  if (!alphabet && type !== "UUID")
    throw new InputError(`The type is UUID or one of ${Object.keys(ALPHABETS)}, not "${type}".`);
  spend(Math.abs(length));
  const value = alphabet
    ? Array.from({ length }, () => alphabet[below(alphabet.length)]).join("")
    : crypto.randomUUID();
  return option("uppercase") === "true" ? value.toUpperCase() : value;
};

const between =
  (finish: (value: number) => unknown): Helper =>
  ({ option }) => {
    const [lower, upper] = [numberOf(option("lower") ?? "-2147483648"), numberOf(option("upper") ?? "2147483647")];
    return finish(lower + Math.random() * (upper - lower));
  };

const pickRandom: Helper = ({ args, option, spend }) => {
  const items = [...(itemsOf(args[0]) ?? args)];
  const count = option("count");
  spend(items.length);
  if (count === undefined) return items[below(items.length)];
  const shuffled = items.map((item) => ({ item, rank: Math.random() })).sort((a, b) => a.rank - b.rank);
  return shuffled.slice(0, numberOf(count)).map(({ item }) => item);
};

export const NUMBERS: Record<string, Helper> = {
  math,
  numberFormat,
  isEven: ({ args, text }) => (numberOf(text(0)) % 2 === 0 ? (args[1] ?? "even") : null),
  isOdd: ({ args, text }) => (numberOf(text(0)) % 2 === 0 ? null : (args[1] ?? "odd")),
  stripes: ({ args, text }) => (numberOf(text(0)) % 2 === 0 ? (args[1] ?? "even") : (args[2] ?? "odd")),
  randomValue,
  randomInt: between(Math.floor),
  randomDecimal: between(javaDouble),
  pickRandom,
};
