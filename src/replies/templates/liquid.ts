import { Context, Liquid, type Template as Parsed, toValue, toValueSync, Value } from "liquidjs";
import { InputError, messageOf } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Facts } from "../../protocols/facts.ts";
import { FILTERS } from "./filters.ts";
import { type Escape, escaped, LiquidRendering, liquidText } from "./rendering.ts";
import { templateScope } from "./scope.ts";

export type { Escape };

/** Any step may search the whole body, so each costs one more for this much of it. */
const BYTES_A_STEP = 200_000;
/** Liquid does not say whether it allocates characters or an array's items, so each is counted as the larger. */
const BYTES_AN_ITEM = 4;
const LARGEST_ALLOCATION = 4_000_000;

let engine: Liquid | undefined;

function liquid(): Liquid {
  if (engine) return engine;
  engine = new Liquid({
    strictFilters: true,
    ownPropertyOnly: true,
    timezoneOffset: 0,
    templates: {},
    outputEscape(this: { context: Context }, value) {
      return escaped(this.context, liquidText(value));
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

  /** The names that it reads and does not set itself. */
  get rootNames(): string[] {
    return liquid().globalVariablesSync(this.#parsed, { partials: false });
  }

  #run<T>(rendering: LiquidRendering, scope: object, render: (context: Context) => T): T {
    const globals = {
      now: new Date().toISOString(),
      get uuid() {
        return crypto.randomUUID();
      },
    };
    const renderLimit = { check: () => rendering.spend(1 + rendering.callBytes / BYTES_A_STEP) };
    const memoryLimit = {
      use(size: number) {
        if (size > LARGEST_ALLOCATION) throw new Error("it passed the limit on memory");
        rendering.allocate(size > 0 ? size * BYTES_AN_ITEM : 0);
      },
    };
    const context = new Context(scope, liquid().options, { sync: true, globals }, {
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
    return this.textWith(templateScope(facts), new LiquidRendering(facts, mode));
  }

  /** Renders with these names, where there is no call. */
  textWith(scope: object, rendering = new LiquidRendering(undefined, "none")): string {
    const text: string = this.#run(rendering, scope, (context) => liquid().renderSync(this.#parsed, context));
    if (text.length > LIMITS.bodyBytes)
      throw new InputError("The template failed: its output is past the limit on a body.");
    return text;
  }

  /** A lone `{{ value }}` keeps its type; anything else is text. `missing` stands for a lone value that is undefined. */
  value<Missing = string>(facts: Facts, missing: Missing | string = ""): Json | Missing {
    const lone = this.#value;
    if (!lone) return this.text(facts, "none");
    const value = this.#run(new LiquidRendering(facts, "none"), templateScope(facts), (context) =>
      JSON.stringify(toValue(toValueSync(lone.value(context)))),
    );
    return value === undefined ? missing : JSON.parse(value);
  }
}
