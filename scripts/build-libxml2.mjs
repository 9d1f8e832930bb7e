// libxml2-wasm embeds its wasm in a string and compiles it asynchronously, which workerd forbids. This writes a
// variant that imports the wasm as a module, and one for Node. Both also export the Emscripten instance as `raw`.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import loadEmscripten from "libxml2-wasm/lib/libxml2raw.mjs";

function replaceOnce(source, pattern, replacement) {
  const changed = source.replace(pattern, () => replacement);
  if (changed === source) throw new Error(`libxml2-wasm has changed: ${pattern} no longer matches`);
  return changed;
}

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

const forWorkerd = {
  "libxml2.mjs": (source) =>
    `import wasm from "./libxml2.wasm";\n${replaceOnce(
      source,
      "moduleLoader()",
      "moduleLoader({ instantiateWasm: (imports, done) => done(new WebAssembly.Instance(wasm, imports)) })",
    )}`,
  "libxml2raw.mjs": (source) =>
    [
      [/'\0asm.*'(?=\);return \w+\(\(await)/s, "''"],
      ["globalThis.process?.versions?.node", "false"],
      [
        /c=Uint8Array\.of\(0,97,115,109.*?\.exports\.f;/s,
        "c=new WebAssembly.Instance(callbacks,{e:{f:a}}).exports[c];",
      ],
    ].reduce(
      (patched, [pattern, replacement]) => replaceOnce(patched, pattern, replacement),
      `import callbacks from "./callbacks.wasm";\n${source}`,
    ),
};

/**
 * Emscripten compiles a tiny module to turn each JavaScript callback into a wasm function. This one does that for every
 * signature in use: it imports one function under each, and exports it again. A signature is a result, then parameters.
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
  writeFileSync(`${folder}/libxml2.wasm`, await embeddedWasm());
  writeFileSync(`${folder}/callbacks.wasm`, callbacksWasm());
  for (const [name, patches] of Object.entries({ workerd: forWorkerd, node: {} })) {
    const load = ({ path }) => {
      const file = path.split(/[\\/]/).at(-1);
      const source = readFileSync(path, "utf8") + (file === "libxml2.mjs" ? "\nexport const raw = libxml2;" : "");
      return { contents: patches[file]?.(source) ?? source };
    };
    await build({
      stdin: {
        contents: 'export * from "libxml2-wasm"; export { raw } from "libxml2-wasm/lib/libxml2.mjs";',
        resolveDir: fileURLToPath(new URL(".", import.meta.url)),
      },
      outfile: `${folder}/${name}.mjs`,
      bundle: true,
      format: "esm",
      charset: "utf8",
      external: ["*.wasm"],
      plugins: [{ name: "patch", setup: (bundler) => bundler.onLoad({ filter: /libxml2(raw)?\.mjs$/ }, load) }],
    });
  }
}
