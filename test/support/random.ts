import * as fc from "fast-check";

export const SEED = 20_250_115;

/** A valid input with pieces cut, repeated, or replaced by troublesome ones. */
export function mutations(valid, pieces) {
  const edit = fc.tuple(
    fc.nat(valid.length),
    fc.nat(12),
    fc.constantFrom("", ...pieces),
    fc.constantFrom(1, 1, 1, 2, 300),
  );
  return fc
    .array(edit, { minLength: 1, maxLength: 4 })
    .map((edits) =>
      edits.reduce(
        (text, [at, cut, piece, times]) => text.slice(0, at) + piece.repeat(times) + text.slice(at + cut),
        valid,
      ),
    );
}
