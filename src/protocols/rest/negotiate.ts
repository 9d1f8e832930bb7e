import type { Call } from "../../calls/call.ts";
import { type MediaType, parseMediaType } from "../../calls/media-type.ts";
import { rawQuery } from "../../calls/view.ts";

/** Splits a header into its comma-separated items. A comma inside a quoted value does not split. */
const itemsOf = (header = ""): string[] => header.match(/(?:"(?:[^"\\]|\\.)*"|[^,])+/g) ?? [];

/** What a call asks for by `Prefer: code=404` or `Prefer: example=cat`, or by Prism's `?__code=` and `?__example=`. */
export function preference(call: Call | undefined, name: "code" | "example"): string | undefined {
  const inQuery = call?.url.includes("__") ? new URLSearchParams(rawQuery(call.url)).get(`__${name}`) : undefined;
  const prefer = call?.headers.prefer;
  return inQuery || (prefer && parseMediaType(`;${itemsOf(prefer).join(";")}`).parameters[name]);
}

export function inRange(type: string, range: string): boolean {
  const [start = "", end] = range.split("*");
  return (
    range === type ||
    range === "*/*" ||
    (end !== undefined && start.endsWith("/") && type.startsWith(start) && type.endsWith(end))
  );
}

/**
 * Scores how closely an `Accept` range or a `Content-Type` matches a declared media type. The score is 0 for another
 * type, and 1 if a parameter has different values in the two. Otherwise a wildcard scores 2 and an exact type 3, plus 1
 * for each parameter that both have.
 */
export function closeness(declared: MediaType, range: MediaType): number {
  if (!inRange(declared.type, range.type)) return 0;
  const shared = Object.keys(declared.parameters).filter((name) => name in range.parameters);
  const isSame = (name: string) => declared.parameters[name]?.toLowerCase() === range.parameters[name]?.toLowerCase();
  if (!shared.every(isSame)) return 1;
  return (declared.type === range.type ? 3 : 2) + shared.length;
}

/**
 * The offer that the call's `Accept` header prefers. If the header accepts none, the first offer is chosen, because a
 * test should not fail on a careless header.
 */
export function negotiate<Offer>(
  offers: Offer[],
  typeOf: (offer: Offer) => string,
  call: Pick<Call, "headers"> | undefined,
): Offer | undefined {
  if (offers.length < 2) return offers[0];
  const ranges = itemsOf(call?.headers.accept).map(parseMediaType);
  const scores = offers.map((offer) => {
    const declared = parseMediaType(typeOf(offer));
    const fits = ranges.map((range) => closeness(declared, range));
    const best = Math.max(0, ...fits);
    const quality = Number(ranges[fits.indexOf(best)]?.parameters.q ?? 1) || 0;
    // A range with conflicting parameters is a last resort. Otherwise `q` decides, and closeness only breaks ties.
    return quality * (best < 2 ? best / 1e4 : 1 + best / 1e4);
  });
  return offers[scores.indexOf(Math.max(...scores))];
}
