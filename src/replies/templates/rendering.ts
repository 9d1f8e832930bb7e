import { type Context, toValue } from "liquidjs";
import { asText } from "../../core/json.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Facts } from "../../protocols/facts.ts";
import { escapeAttribute } from "../../xml/write.ts";

const ESCAPES = {
  xml: escapeAttribute,
  json: (text: string) => JSON.stringify(text).slice(1, -1),
  form: (text: string) => encodeURIComponent(text.toWellFormed()),
  none: (text: string) => text,
};
export type Escape = keyof typeof ESCAPES;

const MOST_STEPS = 200_000;
/**
 * The state of one rendering of a template, with its limits on work and memory. Liquid's own time limit reads a clock,
 * which stands still in a Worker, so this class counts steps instead.
 */
export class LiquidRendering {
  #steps = 0;
  #characters = 0;

  constructor(
    readonly call: Facts | undefined,
    readonly mode: Escape,
  ) {}

  get facts(): Facts {
    if (!this.call) throw new Error("there is no call to read here");
    return this.call;
  }

  get callBytes(): number {
    return this.call?.view.call.body.length ?? 0;
  }

  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > MOST_STEPS) throw new Error(`it took more than the limit of ${MOST_STEPS} steps`);
  }

  allocate(size: number): void {
    this.#characters += size;
    if (this.#characters > LIMITS.bodyBytes * 2) throw new Error("it passed the limit on memory");
  }
}

export const renderingOf = (context: Context) => context.getRegister<LiquidRendering>("rendering");
export const liquidText = (value: unknown) =>
  toValue(value) === undefined || toValue(value) === null ? "" : asText(toValue(value));

export function escaped(context: Context, text: string): string {
  const rendering = renderingOf(context);
  rendering.allocate(text.length);
  return ESCAPES[rendering.mode](text);
}
