import type { HttpReply } from "../calls/reply.ts";
import { InputError, inField } from "../core/errors.ts";
import { check } from "../inputs/check.ts";
import { keysSchema } from "../inputs/claims.ts";
import type { Facts } from "../protocols/facts.ts";
import { compileJsonTemplate } from "./templates/json-template.ts";

/**
 * Compiles a reply's `claim` to a function that returns the keys to claim for one reply. The function adds them to
 * `earlier`, the keys that an earlier rule gave the same reply.
 */
export function compileClaims(
  sources: string[] = [],
): (facts: Facts, reply: HttpReply, earlier?: string[]) => string[] | undefined {
  const templates = sources.map((source, index) => inField(`claim[${index}]`, () => compileJsonTemplate(source)));
  return (facts, reply, earlier) => {
    if (templates.length === 0) return earlier;
    const withReply = facts.with({ reply });
    const keys = templates.flatMap((render, index) => {
      const value = render(withReply, "") ?? "";
      if (value !== "") return value;
      // An error reply has no key to claim. That must not become a 500, since the test asked for this error.
      if (reply.status >= 400) return [];
      throw new InputError(`${sources[index]} gives no key.`, { field: `claim[${index}]` });
    });
    const all = inField("claim", () => check(keysSchema, [...(earlier ?? []), ...keys]));
    return all.length > 0 ? all : undefined;
  };
}
