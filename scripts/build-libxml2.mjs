// libxml2-wasm embeds its wasm in a string and compiles it asynchronously, which workerd forbids. This script extracts
// the wasm, and writes two modules that instantiate it on demand: one for workerd and one for Node. src/xml/instance.ts
// uses those modules.
import { mkdirSync, writeFileSync } from "node:fs";
import loadEmscripten from "libxml2-wasm/lib/libxml2raw.mjs";

async function embeddedWasm() {
  const { instantiate } = WebAssembly;
  let wasm;
  WebAssembly.instantiate = (bytes, imports) => {
    wasm = bytes;
    return instantiate(bytes, imports);
  };
  await loadEmscripten().finally(() => {
    WebAssembly.instantiate = instantiate;
  });
  return wasm;
}

/** The memory section of the published wasm: 261 pages of 64 KiB at first, and 32,768 pages at most. */
const PUBLISHED_MEMORY = Buffer.from([5, 7, 1, 1, 0x85, 0x02, 0x80, 0x80, 0x02]);
/**
 * The replacement section: 16 pages (1 MiB) at first, and 1,024 pages (64 MiB) at most. Its numbers are LEB128, padded
 * so that the section keeps its length.
 */
const CAPPED_MEMORY = Buffer.from([5, 7, 1, 1, 0x90, 0x00, 0x80, 0x88, 0x00]);

function withCappedMemory(published) {
  const wasm = Buffer.from(published);
  const at = wasm.indexOf(PUBLISHED_MEMORY);
  if (at < 0) throw new Error("libxml2-wasm has changed: its memory section is not the known one");
  CAPPED_MEMORY.copy(wasm, at);
  return wasm;
}

/**
 * Builds a tiny wasm module that turns a JavaScript callback into a wasm function, since a wasm table can hold only
 * those. The module imports one function under each signature in use, and exports it again. A signature's first letter
 * is the result and the rest are the parameters: "vii" takes two 32-bit integers and returns nothing.
 */
function callbacksWasm(signatures = ["vii", "ii", "iiii"]) {
  const [I32, FUNCTION_TYPE, FUNCTION] = [0x7f, 0x60, 0];
  const list = (items) => [items.length, ...items.flat()];
  const name = (text) => list([...Buffer.from(text)]);
  const section = (id, entry) => [id, ...list(list(signatures.map(entry)))];
  const integers = (letters) => list([...letters.replace("v", "")].map(() => I32));
  return Uint8Array.from([
    ...Buffer.from("\0asm\x01\0\0\0"),
    ...section(1, (signature) => [FUNCTION_TYPE, ...integers(signature.slice(1)), ...integers(signature[0])]),
    ...section(2, (_signature, index) => [...name("e"), ...name("f"), FUNCTION, index]),
    ...section(7, (signature, index) => [...name(signature), FUNCTION, index]),
  ]);
}

export async function buildLibxml2(folder) {
  mkdirSync(folder, { recursive: true });
  const modules = Object.entries({ libxml2: withCappedMemory(await embeddedWasm()), callbacks: callbacksWasm() });
  for (const [name, wasm] of modules) writeFileSync(`${folder}/${name}.wasm`, wasm);
  const loaders = {
    workerd: (name) => `import ${name}Wasm from "./${name}.wasm";`,
    node: (name, wasm) =>
      `const ${name}Wasm = new WebAssembly.Module(Buffer.from("${Buffer.from(wasm).toString("base64")}", "base64"));`,
  };
  for (const [runtime, load] of Object.entries(loaders)) {
    const lines = modules.flatMap(([name, wasm]) => [
      load(name, wasm),
      `export const ${name} = (imports) => new WebAssembly.Instance(${name}Wasm, imports).exports;`,
    ]);
    writeFileSync(`${folder}/${runtime}.mjs`, lines.join("\n"));
  }
}
