/** Makes a new instance of a compiled wasm module, and returns its exports. */
type Instantiate = (imports: Record<string, Record<string, unknown>>) => Record<string, unknown>;

export const libxml2: Instantiate;

/**
 * A small wasm module that turns a JavaScript function into a wasm function. It imports the function as `e.f`, and
 * exports it once for each signature that libxml2's callbacks have.
 */
export const callbacks: Instantiate;
