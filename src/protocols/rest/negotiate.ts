import type { Call } from "../../calls/call.ts";
import { parseMediaType } from "../../calls/media-type.ts";

/** One preference of a `Prefer` header, such as `code=404` or `example=cat`. */
export function preference(call: Call | undefined, name: "code" | "example"): string | undefined {
  const prefer = call?.headers.prefer;
  return prefer && parseMediaType(`;${prefer.replaceAll(",", ";")}`).parameters[name];
}

export function inRange(type: string, range: string): boolean {
  const [start = "", end] = range.split("*");
  return (
    range === type ||
    range === "*/*" ||
    (end !== undefined && start.endsWith("/") && type.startsWith(start) && type.endsWith(end))
  );
}

/** The offer that `Accept` likes best. Where it likes none, the first: a test should not fail on a careless header. */
export function negotiate<Offer>(
  offers: Offer[],
  typeOf: (offer: Offer) => string,
  call: Pick<Call, "headers"> | undefined,
): Offer | undefined {
  if (offers.length < 2) return offers[0];
  const ranges = (call?.headers.accept ?? "").split(",").map(parseMediaType);
  const scores = offers.map((offer) => {
    const { type } = parseMediaType(typeOf(offer));
    const exact = ranges.find((range) => range.type === type);
    const range = exact ?? ranges.find((each) => inRange(type, each.type));
    const quality = range ? Number(range.parameters.q ?? 1) || 0 : 0;
    return quality * (exact ? 1.001 : 1);
  });
  return offers[scores.indexOf(Math.max(...scores))];
}
