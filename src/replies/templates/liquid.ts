import {
  Context,
  type FilterImplOptions,
  Liquid,
  type Template as Parsed,
  toValue,
  toValueSync,
  Value,
} from "liquidjs";
import { JsonPath } from "../../calls/jsonpath.ts";
import { toUtf8 } from "../../core/bytes.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import { asText, type Json, parseJson } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import { cachedRegex } from "../../core/regex.ts";
import { SizedCache } from "../../core/sized-cache.ts";
import type { Facts } from "../../protocols/facts.ts";
import { type Selected, selectXPath, valueOfSelected } from "../../protocols/selectors.ts";
import { XmlDocument } from "../../xml/document.ts";
import { escapeAttribute } from "../../xml/write.ts";
import { XPath } from "../../xml/xpath.ts";
import { templateScope } from "./scope.ts";

const ESCAPES = {
  xml: escapeAttribute,
  json: (text: string) => JSON.stringify(text).slice(1, -1),
  form: (text: string) => encodeURIComponent(text.toWellFormed()),
  none: (text: string) => text,
};
export type Escape = keyof typeof ESCAPES;

const MOST_STEPS = 200_000;
/** What a filter that parses or searches costs, in steps: this many, and one for each 100 characters it reads. */
const FILTER_STEPS = 20;
/** Any step may search the whole body, so each costs one more for this much of it. */
const BYTES_A_STEP = 200_000;
/** Liquid does not say whether it allocates characters or an array's items, so each is counted as the larger. */
const BYTES_AN_ITEM = 4;
const LARGEST_ALLOCATION = 4_000_000;

/** One rendering. Liquid's own limit reads a clock, which stands still in a Worker, so this one counts steps. */
class Rendering {
  #steps = 0;
  #characters = 0;

  constructor(
    readonly facts: Facts,
    readonly mode: Escape,
  ) {}

  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > MOST_STEPS) throw new Error(`it took more than the limit of ${MOST_STEPS} steps`);
  }

  allocate(size: number): void {
    this.#characters += size;
    if (this.#characters > LIMITS.bodyBytes * 2) throw new Error("it passed the limit on memory");
  }
}

const renderingOf = (context: Context) => context.getRegister<Rendering>("rendering");
const textOf = (value: unknown) =>
  toValue(value) === undefined || toValue(value) === null ? "" : asText(toValue(value));

function escaped(context: Context, text: string): string {
  const rendering = renderingOf(context);
  rendering.allocate(text.length);
  return ESCAPES[rendering.mode](text);
}

const QUERY_CACHE_BYTES = 1024 * 1024;
const bytesOfQuery = (source: string) => 1000 + source.length * 50;
const xpaths = new SizedCache<XPath>(QUERY_CACHE_BYTES, bytesOfQuery);
const jsonPaths = new SizedCache<JsonPath>(QUERY_CACHE_BYTES, bytesOfQuery);

/** Each of 200 nested elements has all the text below it as its value, so values count as they are read. */
function valuesOf(selection: Selected[]): Json[] {
  let characters = 0;
  return selection.map((selected) => {
    const value = valueOfSelected(selected);
    characters += typeof value === "string" ? value.length : 0;
    if (characters > LIMITS.bodyBytes * 2) throw new Error("it passed the limit on memory");
    return value;
  });
}

const oneOrAll = (values: Json[]) => (values.length > 1 ? values : values[0]);

const FILTERS: Record<string, FilterImplOptions> = {
  xpath(input, source) {
    const rendering = renderingOf(this.context);
    const xpath = xpaths.get(String(source), (key) => new XPath(key));
    rendering.spend(FILTER_STEPS + (typeof input === "string" ? input : rendering.facts.view.call.body).length / 100);
    if (typeof input !== "string") return oneOrAll(valuesOf(selectXPath(xpath, rendering.facts)));
    const document = XmlDocument.parse(toUtf8(input), "utf-8");
    try {
      return oneOrAll(valuesOf(xpath.evaluate(document)));
    } finally {
      document.dispose();
    }
  },
  jsonpath(input, source) {
    const rendering = renderingOf(this.context);
    rendering.spend(FILTER_STEPS + rendering.facts.view.call.body.length / 100);
    const isCall = input === this.context.getSync(["call"]) || input === this.context.getSync(["call", "body"]);
    return oneOrAll(
      jsonPaths
        .get(String(source), (key) => new JsonPath(key))
        .select(isCall ? rendering.facts.data : typeof input === "string" ? parseJson(input) : input),
    );
  },
  regex_replace(input, pattern, replacement = "") {
    const text = textOf(input);
    const rendering = renderingOf(this.context);
    rendering.spend(FILTER_STEPS + text.length / 100);
    rendering.allocate(text.length * (1 + String(replacement).length / 4));
    return cachedRegex(String(pattern)).matcher(text).replaceAll(String(replacement));
  },
  uuid: () => crypto.randomUUID(),
  date_add(input, amount, unit = "seconds") {
    const seconds = new Map(Object.entries({ second: 1, minute: 60, hour: 3600, day: 86_400, week: 604_800 })).get(
      String(unit).replace(/s$/, ""),
    );
    if (!seconds) throw new Error(`date_add has no unit "${unit}"; use seconds, minutes, hours, days or weeks`);
    return new Date(
      (input === "now" ? Date.now() : new Date(input).getTime()) + Number(amount) * seconds * 1000,
    ).toISOString();
  },
  // Output is counted as it is written, since `capture` can double a text at each step.
  raw: {
    raw: true,
    handler(input) {
      renderingOf(this.context).allocate(typeof input === "string" ? input.length : 0);
      return input;
    },
  },
  // These two escape for one content type already, and must not be escaped twice there.
  json: {
    raw: true,
    handler(input) {
      const text = JSON.stringify(toValue(input) ?? null);
      renderingOf(this.context).allocate(text.length);
      return renderingOf(this.context).mode === "json" ? text : escaped(this.context, text);
    },
  },
  escape: {
    raw: true,
    handler(input) {
      const text = escapeAttribute(textOf(input));
      renderingOf(this.context).allocate(text.length);
      return renderingOf(this.context).mode === "xml" ? text : escaped(this.context, text);
    },
  },
};

let engine: Liquid | undefined;

function liquid(): Liquid {
  if (engine) return engine;
  engine = new Liquid({
    strictFilters: true,
    ownPropertyOnly: true,
    timezoneOffset: 0,
    templates: {},
    outputEscape(this: { context: Context }, value) {
      return escaped(this.context, textOf(value));
    },
  });
  for (const [name, filter] of Object.entries(FILTERS)) engine.registerFilter(name, filter);
  // There are no files to include, and `echo` would write unescaped text.
  for (const name of ["include", "render", "layout", "block", "echo"]) delete engine.tags[name];
  return engine;
}

export const isTemplate = (text: string): boolean => /\{[{%]/.test(text);

export class Template {
  readonly #parsed: Parsed[];
  /** Set where the template is a single `{{ value }}`. */
  readonly #value: Value | undefined;

  constructor(source: string) {
    try {
      this.#parsed = liquid().parse(source);
      const lone = this.#parsed.length === 1 ? /^\{\{-?(.*?)-?\}\}$/s.exec(source)?.[1] : undefined;
      this.#value = lone ? new Value(lone, liquid()) : undefined;
    } catch (error) {
      throw new InputError(`Bad template: ${messageOf(error)}.`, { value: source.slice(0, 200) });
    }
  }

  #run<T>(facts: Facts, mode: Escape, render: (context: Context) => T): T {
    const rendering = new Rendering(facts, mode);
    const globals = {
      now: new Date().toISOString(),
      get uuid() {
        return crypto.randomUUID();
      },
    };
    const renderLimit = { check: () => rendering.spend(1 + facts.view.call.body.length / BYTES_A_STEP) };
    const memoryLimit = {
      use(size: number) {
        if (size > LARGEST_ALLOCATION) throw new Error("it passed the limit on memory");
        rendering.allocate(size > 0 ? size * BYTES_AN_ITEM : 0);
      },
    };
    const context = new Context(templateScope(facts), liquid().options, { sync: true, globals }, {
      renderLimit,
      memoryLimit,
      liquid: liquid(),
    } as object);
    context.setRegister("rendering", rendering);
    try {
      return render(context);
    } catch (error) {
      throw new InputError(`The template failed: ${messageOf(error)}.`);
    }
  }

  text(facts: Facts, mode: Escape): string {
    const text: string = this.#run(facts, mode, (context) => liquid().renderSync(this.#parsed, context));
    if (text.length > LIMITS.bodyBytes)
      throw new InputError("The template failed: its output is past the limit on a body.");
    return text;
  }

  /** A lone `{{ value }}` keeps its type; anything else is text. `missing` stands for a lone value that is undefined. */
  value<Missing = string>(facts: Facts, missing: Missing | string = ""): Json | Missing {
    const lone = this.#value;
    if (!lone) return this.text(facts, "none");
    const value = this.#run(facts, "none", (context) => JSON.stringify(toValue(toValueSync(lone.value(context)))));
    return value === undefined ? missing : JSON.parse(value);
  }
}
