import { callbacks, libxml2 } from "#libxml2";
import { LIMITS } from "../core/limits.ts";

/** The C functions in use. Most numbers are pointers into the instance's memory. */
interface Functions {
  malloc(size: number): number;
  free(pointer: number): void;
  xmlInitParser(): void;
  xmlSetWinPathEnabled(isEnabled: 0): void;
  xmlRegisterInputCallbacks(match: number, open: number, read: number, close: number): number;
  xmlNewParserCtxt(): number;
  xmlFreeParserCtxt(context: number): void;
  xmlCtxtSetErrorHandler(context: number, handler: number, data: 0): void;
  xmlCtxtReadMemory(context: number, bytes: number, size: number, url: 0, encoding: 0, options: number): number;
  xmlFreeDoc(document: number): void;
  xmlGetIntSubset(document: number): number;
  xmlDocGetRootElement(document: number): number;
  xmlNodeGetContent(node: number): number;
  xmlGetNodePath(node: number): number;
  xmlOutputBufferCreateIO(write: number, close: 0, context: 0, encoder: 0): number;
  xmlOutputBufferClose(output: number): number;
  xmlC14NExecute(
    document: number,
    isVisible: 0,
    data: 0,
    mode: number,
    prefixes: 0,
    comments: 0,
    output: number,
  ): number;
  xmlXPathNewContext(document: number): number;
  xmlXPathFreeContext(context: number): void;
  xmlXPathRegisterNs(context: number, prefix: number, namespace: number): number;
  xmlXPathSetContextNode(node: number, context: number): number;
  xmlXPathCtxtCompile(context: number, expression: number): number;
  xmlXPathCompiledEval(compiled: number, context: number): number;
  xmlXPathFreeCompExpr(compiled: number): void;
  xmlXPathFreeObject(result: number): void;
  xmlSchemaNewDocParserCtxt(document: number): number;
  xmlSchemaSetParserStructuredErrors(context: number, handler: number, data: 0): void;
  xmlSchemaParse(context: number): number;
  xmlSchemaFreeParserCtxt(context: number): void;
  xmlSchemaFree(schema: number): void;
  xmlSchemaNewValidCtxt(schema: number): number;
  xmlSchemaSetValidStructuredErrors(context: number, handler: number, data: 0): void;
  xmlSchemaValidateDoc(context: number, document: number): number;
  xmlSchemaFreeValidCtxt(context: number): void;
}

interface Exports extends Functions {
  memory: { buffer: ArrayBuffer; grow(pages: number): number };
  __indirect_function_table: { grow(entries: number): number; set(index: number, entry: unknown): void };
  __wasm_call_ctors(): void;
}

export type WasmCallback = (first: number, second: number, third: number) => unknown;

/** Thrown through libxml2's code when it asks for more memory than the limit. The instance is unusable afterwards. */
export class OutOfMemory extends Error {}

class Aborted extends Error {}

/** Whether an error is an abort, a trap or a stack overflow, each of which stops libxml2 halfway. */
export const isCrash = (error: unknown): boolean =>
  error instanceof Aborted || error instanceof RangeError || (error instanceof Error && error.name === "RuntimeError");

const PAGE_BYTES = 64 * 1024;
const GROWTH_BYTES = 1024 * 1024;
const ERRNO = { badFile: 8, noSuchFile: 44 };

function abort(): never {
  throw new Aborted("libxml2 aborted");
}

/** One running copy of libxml2, on a system that has no files and a bounded memory. */
export class Instance {
  readonly c: Functions;
  /** `bytes` and `words` are replaced whenever the memory grows. Read them again after any call that allocates. */
  bytes: Uint8Array;
  words: Int32Array;
  readonly #exports: Exports;
  readonly #callbacks = new Map<WasmCallback, number>();

  constructor() {
    const system = {
      emscripten_resize_heap: (size: number) => this.#grow(size >>> 0),
      emscripten_date_now: () => Date.now(),
      _emscripten_runtime_keepalive_clear: () => {},
      _setitimer_js: () => 0,
      _abort_js: abort,
      exit: abort,
      proc_exit: abort,
      __syscall_openat: () => -ERRNO.noSuchFile,
      __syscall_dup: () => -ERRNO.badFile,
      fd_read: () => ERRNO.badFile,
      fd_write: () => ERRNO.badFile,
      fd_seek: () => ERRNO.badFile,
      fd_close: () => ERRNO.badFile,
    };
    this.#exports = libxml2({ env: system, wasi_snapshot_preview1: system }) as unknown as Exports;
    this.c = this.#exports;
    this.bytes = new Uint8Array(this.#exports.memory.buffer);
    this.words = new Int32Array(this.#exports.memory.buffer);
    this.#exports.__wasm_call_ctors();
    this.c.xmlSetWinPathEnabled(0);
    this.c.xmlInitParser();
  }

  #grow(size: number): true {
    if (size > LIMITS.xmlMemoryBytes) throw new OutOfMemory();
    const { memory } = this.#exports;
    memory.grow((Math.ceil(size / GROWTH_BYTES) * GROWTH_BYTES - this.bytes.length) / PAGE_BYTES);
    this.bytes = new Uint8Array(memory.buffer);
    this.words = new Int32Array(memory.buffer);
    return true;
  }

  hasPointerTo(callback: WasmCallback): boolean {
    return this.#callbacks.has(callback);
  }

  /**
   * A C function pointer for a JavaScript callback. The first letter of `signature` is the result's type, and the
   * others are the parameters' types: `v` is void and `i` is an integer.
   */
  pointerTo(callback: WasmCallback, signature: "vii" | "ii" | "iiii"): number {
    let pointer = this.#callbacks.get(callback);
    if (pointer === undefined) {
      const table = this.#exports.__indirect_function_table;
      pointer = table.grow(1);
      table.set(pointer, callbacks({ e: { f: callback } })[signature]);
      this.#callbacks.set(callback, pointer);
    }
    return pointer;
  }
}
