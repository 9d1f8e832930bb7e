// libxml2-wasm embeds its wasm in a string and compiles it asynchronously, which workerd forbids. This takes the wasm
// out, and writes a module for workerd and one for Node that instantiate it on demand. src/xml/instance.ts runs it.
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

/** The memory section as it is published: 261 pages of 64 KiB at first, and 32,768 at most. */
const PUBLISHED_MEMORY = Buffer.from([5, 7, 1, 1, 0x85, 0x02, 0x80, 0x80, 0x02]);
/** 16 pages (1 MiB) at first, and 1,024 (64 MiB) at most. The numbers are LEB128, padded to the same length. */
const CAPPED_MEMORY = Buffer.from([5, 7, 1, 1, 0x90, 0x00, 0x80, 0x88, 0x00]);

function withCappedMemory(published) {
  const wasm = Buffer.from(published);
  const at = wasm.indexOf(PUBLISHED_MEMORY);
  if (at < 0) throw new Error("libxml2-wasm has changed: its memory section is not the known one");
  CAPPED_MEMORY.copy(wasm, at);
  return wasm;
}

/**
 * A wasm table holds only wasm functions, so this tiny module turns a JavaScript callback into one. It imports one
 * function under every signature in use, and exports it again. A signature is a result, then parameters.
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
