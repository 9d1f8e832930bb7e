import { Context, Liquid, type Template as Parsed, toValue, toValueSync, Value } from "liquidjs";
import { InputError, messageOf } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { inMiB, LIMITS } from "../../core/limits.ts";
import type { Facts } from "../../protocols/facts.ts";
import { FILTERS } from "./filters.ts";
import { type Escape, escaped, LiquidRendering, liquidText } from "./rendering.ts";
import { templateScope } from "./scope.ts";

export type { Escape };

/** Any step may search the call's whole body, so a step costs one extra step for each this many bytes of the body. */
const BYTES_A_STEP = 200_000;
/** Liquid does not say whether it allocates characters or array items, so each counts as an item, which is larger. */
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

  /** The top-level names that the template reads and does not assign itself. */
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

  /**
   * Renders with the names in `scope`. A template that has no call to read, such as a signature's, uses this directly.
   */
  textWith(scope: object, rendering = new LiquidRendering(undefined, "none")): string {
    const text: string = this.#run(rendering, scope, (context) => liquid().renderSync(this.#parsed, context));
    if (text.length > LIMITS.bodyBytes)
      throw new InputError(`The template failed: its output is larger than the limit of ${inMiB(LIMITS.bodyBytes)}.`);
    return text;
  }

  /**
   * Renders to a JSON value. A template that is a single `{{ value }}` keeps the value's type, and gives `missing` if
   * the value is undefined. Any other template gives text.
   */
  value<Missing = string>(facts: Facts, missing: Missing | string = ""): Json | Missing {
    const lone = this.#value;
    if (!lone) return this.text(facts, "none");
    const value = this.#run(new LiquidRendering(facts, "none"), templateScope(facts), (context) =>
      JSON.stringify(toValue(toValueSync(lone.value(context)))),
    );
    return value === undefined ? missing : JSON.parse(value);
  }
}
