/** Makes a new instance of a compiled wasm module, and returns its exports. */
type Instantiate = (imports: Record<string, Record<string, unknown>>) => Record<string, unknown>;

export const libxml2: Instantiate;

/** Exports the function that it imports as `e.f` under each signature that libxml2 calls back with. */
export const callbacks: Instantiate;
