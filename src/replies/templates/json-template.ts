import { inField } from "../../core/errors.ts";
import { isObject, type Json, type JsonObject, setOwn, UNKNOWN } from "../../core/json.ts";
import type { Facts } from "../../protocols/facts.ts";
import { isTemplate, Template } from "./liquid.ts";

/**
 * Compiles a JSON value whose strings and keys are templates. Called without facts, the result gives only the value's
 * shape, for checking. `missing` is used for a string that is a single `{{ value }}` whose value is undefined.
 */
export function compileJsonTemplate(value: Json): (facts?: Facts, missing?: Json) => Json {
  if (typeof value === "string" && isTemplate(value)) {
    const template = new Template(value);
    return (facts, missing) => (facts ? template.value(facts, missing) : UNKNOWN);
  }
  if (Array.isArray(value)) {
    const items = value.map((item, index) => inField(`[${index}]`, () => compileJsonTemplate(item)));
    return (facts, missing) => items.map((item) => item(facts, missing));
  }
  if (!isObject(value)) return () => value;
  const entries = Object.entries(value).map(([key, each]) =>
    inField(key, () => ({
      key,
      keyTemplate: isTemplate(key) ? new Template(key) : undefined,
      render: compileJsonTemplate(each),
    })),
  );
  return (facts, missing) => {
    const rendered: JsonObject = {};
    for (const { key, keyTemplate, render } of entries) {
      const name = keyTemplate ? facts && keyTemplate.text(facts, "none") : key;
      if (name !== undefined) setOwn(rendered, name, render(facts, missing));
    }
    return rendered;
  };
}
